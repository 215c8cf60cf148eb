PYTHON ?= python3
VENV ?= .venv
OUT ?= out/demo-$(shell date +%Y%m%d-%H%M%S)

# A sourced ROS is used as it is, with the system's numpy. Without one, rclpy comes from the pinned wheels.
ifdef ROS_DISTRO
VENV_FLAGS = --system-site-packages
PIP_FLAGS = --constraint $(VENV)/held.txt
DEMO_PACKAGE = .
EXTRAS ?= test,dev
else
DEMO_PACKAGE = .[ros]
EXTRAS ?= test,dev,ros
endif
INSTALL = $(VENV)/bin/python -m pip install --quiet $(PIP_FLAGS)
CONFINED = .ci/confined $(VENV)/bin

.PHONY: setup demo test test-slow bench lint

setup: $(VENV)/.installed

$(VENV)/.created:
	$(PYTHON) -m venv $(VENV_FLAGS) $(VENV)
ifdef ROS_DISTRO
	$(PYTHON) scripts/install_pip_packages.py --constraints > $(VENV)/held.txt
endif
	$(INSTALL) --upgrade pip
	touch $@

$(VENV)/.demo: setup.py package.xml | $(VENV)/.created
	$(INSTALL) --no-compile --editable '$(DEMO_PACKAGE)'
	touch $@

$(VENV)/.installed: setup.py package.xml | $(VENV)/.created
	$(INSTALL) --editable '.[$(EXTRAS)]'
	touch $@ $(VENV)/.demo

demo: $(VENV)/.demo
	$(CONFINED)/unpredictable demo --out $(OUT)

test: setup
	$(CONFINED)/pytest -n 2 --dist worksteal -m "not slow" $(ARGS)

# The million-step tests fill two cores, which would disturb the real-time tests.
test-slow: setup
	$(CONFINED)/pytest -m slow -n 2 test/safety $(ARGS) || [ $$? = 5 ]  # 5: ARGS chose none of these
	$(CONFINED)/pytest -m slow -s --ignore test/safety $(ARGS)

bench: setup
	$(CONFINED)/python -m benchmarks $(ARGS)

lint: setup
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/check-jsonschema --builtin-schema vendor.github-workflows .github/workflows/*.yml
