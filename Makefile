# A thin front for the CMake presets. Every target installs what it lacks.
.PHONY: all demo test test-install lint bench wheel clean
JOBS ?= $(shell nproc)

all: build/build.ninja
	cmake --build --preset release -j $(JOBS)

build/build.ninja: scripts/packages/build.apt
	scripts/setup.sh build
	cmake --preset release

demo: all
	build/bayeslqr simulate pendulum --rollouts 3 --steps 200 -o build/demo \
		--gain -2,30,-1.5,3 --excitation 0 --dither 1 \
		--state theta,alpha,theta_rate,alpha_rate --input voltage
	build/bayeslqr design build/demo/*.csv --state theta,alpha --rate theta,alpha --rate-cutoff 50 \
		--input voltage -o build/demo/design.json --report build/demo/report.html

test: build/build.ninja
	scripts/setup.sh build wheel test
	cmake --build --preset tests -j $(JOBS)
	ctest --preset release -j $(JOBS)
	.venv/bin/pytest -n $(JOBS) -rs tests/python

test-install: all
	scripts/setup.sh build wheel test
	BAYESLQR_TEST_FROM_SCRATCH=1 .venv/bin/pytest tests/python/test_install.py

wheel:
	scripts/setup.sh build wheel
	scripts/wheel.sh dist

lint: build/build.ninja
	scripts/setup.sh build wheel test lint
	cmake --preset release
	scripts/lint.sh

bench: build/build.ninja
	scripts/setup.sh build wheel test bench
	cmake --build --preset benchmarks -j $(JOBS)
	.venv/bin/python bench/run.py $(ONLY)

clean:
	rm -rf build
