# Each target makes its own virtual environment, with what it needs and no more.
PYTHON ?= python3

.PHONY: demo test test-lowest lint check mutants bench survey bounds clean

demo: .venv-demo/ready
	.venv-demo/bin/impdwell reproduce --table 1

test: .venv-test/ready
	.venv-test/bin/pytest -q -n auto --maxprocesses 4

# The oldest versions that pyproject.toml allows. They need the oldest Python: PYTHON=python3.11.
test-lowest: .venv-lowest/ready
	.venv-lowest/bin/pytest -q -n auto --maxprocesses 4

lint: .venv-lint/ready
	.venv-lint/bin/ruff check .
	.venv-lint/bin/ruff format --check .
	.venv-lint/bin/mypy
	.venv-lint/bin/lint-imports

check: .venv-demo/ready
	.venv-demo/bin/impdwell check problems

# MUTANTS="impdwell/proof/cover.py" weakens that file alone.
mutants: .venv-test/ready
	.venv-test/bin/python tests/proof/mutants.py $(MUTANTS)

# BENCH="--distillation FILE --jet FILE" times those plants instead of generated ones. The package
# is compiled first, as pip does when it installs it and the baseline's libraries.
bench: .venv-bench/ready
	.venv-bench/bin/python -m compileall -q impdwell
	.venv-bench/bin/python benchmarks/run.py $(BENCH)

# SURVEY="--seed 7 --count 50" tries other systems, and SURVEY=--loops digital loops.
survey: .venv-demo/ready
	.venv-demo/bin/python benchmarks/survey.py $(SURVEY)

bounds: .venv-demo/ready
	.venv-demo/bin/python benchmarks/bounds.py

clean:
	rm -rf .venv-* build dist *.egg-info .mypy_cache .ruff_cache .pytest_cache .import_linter_cache

.venv-lowest/ready: pyproject.toml .ci/lowest.py
	$(PYTHON) -m venv --clear .venv-lowest
	.venv-lowest/bin/python .ci/lowest.py > .venv-lowest/pins.txt
	.venv-lowest/bin/pip install --quiet --constraint .venv-lowest/pins.txt --editable ".[test]"
	touch $@

.venv-%/ready: pyproject.toml
	$(PYTHON) -m venv .venv-$*
	.venv-$*/bin/pip install --quiet --editable ".$(if $(filter-out demo,$*),[$*])"
	touch $@
