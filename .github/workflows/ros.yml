# Follows the installation in docs/robot.md. This workflow is linted, but has not yet been run.
name: ROS 2

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  build-and-test:
    name: ${{ matrix.distro }}
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        distro: [humble, jazzy, kilted]
    container:
      image: ros:${{ matrix.distro }}
      options: --shm-size=1g  # Fast DDS talks through shared memory
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
        with:
          path: src/unpredictable_ros
          persist-credentials: false
      - name: Install the dependencies
        env:
          DEBIAN_FRONTEND: noninteractive
        run: |
          source "/opt/ros/$ROS_DISTRO/setup.bash"
          apt-get update
          rosdep update --rosdistro "$ROS_DISTRO"
          rosdep install --from-paths src --ignore-src -y
          apt-get install -y "ros-$ROS_DISTRO-nav2-bringup"  # optional for users, so rosdep leaves it out
          src/unpredictable_ros/scripts/install_pip_packages.py control filterpy mcap-ros2-support
      - name: Build
        run: |
          source "/opt/ros/$ROS_DISTRO/setup.bash"
          colcon build --packages-select unpredictable_ros
      - name: Run the installed package
        run: |
          source install/setup.bash
          ros2 run unpredictable_ros unpredictable --version
          ros2 run unpredictable_ros unpredictable run single --duration 10 --out "$RUNNER_TEMP/run"
          ros2 bag info "$RUNNER_TEMP/run/bag"
      - name: Test
        run: |
          source install/setup.bash
          colcon test --packages-select unpredictable_ros --event-handlers console_direct+ --return-code-on-test-failure
      - name: Test behind the real Nav2
        working-directory: src/unpredictable_ros
        run: |
          source ../../install/setup.bash
          .ci/confined python3 -m pytest -s test/deploy/test_nav2_bringup.py
