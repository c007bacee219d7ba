PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
PACKAGES := migrations catalog regressions hazard reports workbench cli

.PHONY: report workbench docs test lint types bench clean

report: $(INSTALLED)
	$(BIN)/rupturedb run --out out

workbench: $(INSTALLED)
	@$(BIN)/rupturedb serve $(STUDY)

docs: $(INSTALLED)
	$(BIN)/python docs/make_reference.py

test: $(INSTALLED)
	$(BIN)/pytest -n auto --dist loadgroup

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-logo

# mypy does not follow an editable install, so it sees the checkout through a link.
types: $(INSTALLED)
	mkdir -p .venv/typing && ln -sfn ../.. .venv/typing/rupturedb
	cd .venv/typing && ../bin/mypy --config-file ../../pyproject.toml --namespace-packages \
		--explicit-package-bases $(addprefix -p rupturedb.,$(PACKAGES))

bench: $(INSTALLED)
	$(BIN)/python benchmarks/run.py $(ONLY)

clean:
	rm -rf .venv build dist out *.egg-info

$(INSTALLED): pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[all,dev]"
	touch $@
