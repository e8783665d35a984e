from threading import Event

import pytest

from quakefast.compute.parallel import for_each, in_order


@pytest.mark.parametrize("run", [for_each, in_order])
def test_results_keep_their_order_when_a_later_task_ends_first(run):
    third_started = Event()

    def work(task):
        if task == 2:
            third_started.set()
        assert task or third_started.wait(30)
        return task

    assert list(run(work, range(9), 2)) == list(range(9))


@pytest.mark.parametrize("threads", [1, 3])
def test_tasks_are_not_drawn_far_ahead_of_their_results(threads):
    drawn = []
    for taken in in_order(abs, (drawn.append(task) or task for task in range(20)), threads):
        assert len(drawn) - taken <= threads + 1


@pytest.mark.parametrize("run", [for_each, in_order])
@pytest.mark.parametrize("threads", [1, 3])
def test_an_error_reaches_the_caller_and_no_tasks_are_no_error(run, threads):
    assert list(run(abs, [], threads)) == []
    with pytest.raises(ZeroDivisionError):
        list(run(lambda task: 1 / task, range(-5, 5), threads))
