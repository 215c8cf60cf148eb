"""Whether lanes notices a robot that drives without it."""

from unpredictable_ros.control.lanes.use import LanesUse


def drive(use, start, end, *, asks):
    """Nav2 replans each second. Returns the moments at which lanes counts as bypassed."""
    use.see_controller(start, following=True)
    bypassed = []
    for now in range(start, end):
        if asks:
            use.see_request(now)
        use.see_plan(now + 0.01)  # it may come after its own request
        bypassed += [now] * use.bypassed(now + 0.5)
    return bypassed


def test_each_stretch_without_requests_is_noticed_within_seconds():
    use = LanesUse()
    assert drive(use, 0, 10, asks=False) == list(range(3, 10))
    assert drive(use, 10, 20, asks=True) == []
    assert drive(use, 20, 30, asks=False) == list(range(25, 30))


def test_a_tree_that_plans_once_and_a_plan_that_nobody_follows_are_no_fault():
    use = LanesUse()
    assert drive(use, 0, 1, asks=True) == [] and not use.bypassed(600)
    use.see_controller(600, following=False)
    use.see_plan(610)
    assert not use.bypassed(700)


def test_a_path_that_came_from_no_planner_is_noticed():
    use = LanesUse()
    use.see_controller(100, following=True)
    assert not use.bypassed(101) and use.bypassed(104)
