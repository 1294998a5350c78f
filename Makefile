# A thin front for the CMake presets. Every target installs what it lacks.
.PHONY: all demo test test-trials test-variants test-checked test-install web test-web matrix lint bench wheel dist flags clean
JOBS ?= $(shell getconf _NPROCESSORS_ONLN)
PROGRAM = build/bayeslqr
DEMO = build/demo

all: build/build.ninja
	cmake --build --preset release -j $(JOBS)

build/build.ninja: scripts/packages/build.apt
	scripts/setup.sh build
	cmake --preset release

# One second of a simulated pendulum's angles gives a controller, which is then run and judged on the new log.
RIG = simulate pendulum --excitation 0 --dither 1 --state theta,alpha,theta_rate,alpha_rate --input voltage
JOB = --state theta,alpha --input voltage --max-state 0.5,0.1 --max-input 3
EXAMPLES := $(dir $(lastword $(MAKEFILE_LIST)))examples
demo: all
	$(PROGRAM) $(RIG) --steps 100 --gain -2,30,-1.5,3 -o $(DEMO)/first
	cut -d, -f1-3,6 $(DEMO)/first/simulated_0001.csv > $(DEMO)/log.csv
	$(PROGRAM) design $(DEMO)/log.csv $(JOB) --controller dynamic -o $(DEMO)/design.json --report $(DEMO)/report.html
	$(PROGRAM) $(RIG) --seed 1 --gain $(DEMO)/design.json -o $(DEMO)/second
	$(PROGRAM) verify $(DEMO)/second/simulated_0001.csv $(JOB) --gain $(DEMO)/design.json --strict
	cp $(EXAMPLES)/simulated_oven.csv $(DEMO)/oven.csv
	cp $(EXAMPLES)/simulated_motor.csv $(DEMO)/motor.csv
	cp $(EXAMPLES)/simulated_valve.csv $(DEMO)/valve.csv
	cp $(EXAMPLES)/simulated_reactor.csv $(DEMO)/reactor.csv
	@echo "The plots are in $(DEMO)/report.html."

test: build/build.ninja
	scripts/setup.sh build wheel test
	cmake --build --preset tests -j $(JOBS)
	ctest --preset release -j $(JOBS)
	.venv/bin/pytest -n $(JOBS) -rs -m "not trial" tests/python

test-trials: build/build.ninja
	scripts/setup.sh build wheel test
	cmake --build --preset tests -j $(JOBS)
	.venv/bin/pytest -n $(JOBS) -rs -m trial tests/python

test-variants: build/build.ninja
	scripts/setup.sh build wheel test
	cmake --build --preset tests -j $(JOBS)
	JOBS=$(JOBS) scripts/variants.sh $(ONLY)

test-checked: all
	scripts/setup.sh build wheel test
	cmake --build build --target bayeslqr_all_checked -j $(JOBS)
	BAYESLQR_TEST_CHECKED=bayeslqr_all_checked .venv/bin/pytest -n $(JOBS) tests/python/test_checked.py

test-install: all
	scripts/setup.sh build wheel test
	BAYESLQR_TEST_FROM_SCRATCH=1 .venv/bin/pytest tests/python/test_install.py

web:
	scripts/setup.sh build
	JOBS=$(JOBS) scripts/web.sh build

test-web: all web
	scripts/setup.sh web
	scripts/web.sh test

matrix:
	JOBS=$(JOBS) scripts/matrix.sh $(ONLY)

wheel:
	scripts/setup.sh build wheel
	scripts/wheel.sh dist

dist: web
	scripts/setup.sh build wheel
	scripts/dist.sh

flags: all
	python3 scripts/flag_reference.py $(PROGRAM) > docs/flags.md

lint: build/build.ninja
	scripts/setup.sh build wheel test lint
	cmake --preset release
	scripts/lint.sh
	scripts/lint_workflows.sh
	scripts/web.sh lint

bench: build/build.ninja
	scripts/setup.sh build wheel test bench
	cmake --build --preset benchmarks -j $(JOBS)
	PYTHONPATH=build/python .venv/bin/python bench/run.py $(ONLY)

clean:
	rm -rf build
