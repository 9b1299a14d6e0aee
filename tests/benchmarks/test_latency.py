import json
import os
import platform
import sys
from dataclasses import replace

import numpy as np
import pytest
from tripcore.benchmarks.latency import interpreted
from tripcore.benchmarks.latency.compare import Comparison, statistics
from tripcore.benchmarks.latency.fpga import Counted, count_on_board, count_simulated
from tripcore.benchmarks.latency.job import PATHS, Job, Timed
from tripcore.benchmarks.latency.native import awake, loaded
from tripcore.boards.design import Design
from tripcore.boards.emulation.terminal import EmulatedBoard
from tripcore.boards.host import Link
from tripcore.cli.main import main
from tripcore.sim.tools import find_compiler


def test_every_contender_reaches_the_models_trips(tmp_path, capsys):
    plot = tmp_path / "latency.html"
    words = ["--board", "icebreaker", "--seconds", "0.3", "--json", "--plot", str(plot)]
    assert main(["bench", "latency", *words]) == 0
    overcurrent, rise = json.loads(capsys.readouterr().out)
    assert 0 < rise["algorithm_median_ms"] < overcurrent["algorithm_median_ms"] < 20
    for path in (overcurrent, rise):
        # Three more run where real-time priority is permitted.
        assert [row["equal"] for row in path["contenders"]] in ([True] * 10, [True] * 13)
        assert not any(row["ties"] for row in path["contenders"])
        assert platform.release() in path["machine"]["kernel"]
        (board,) = path["boards"]
        assert board["jitter_clocks"] == 0
        spacing = Design.of("icebreaker", samples_per_cycle=80).clocks_per_sample
        assert board["most_clocks"] - board["least_clocks"] == 7 * spacing
        assert path["contenders"][0]["worst_us"] == pytest.approx(board["most_clocks"] / 24, 1e-3)
        assert path["contenders"][0]["worst_us"] <= 10
        # The first set of a block of 40 waits for 39 more.
        assert path["contenders"][-1]["worst_us"] > 39 * 250
    assert "polling, loaded" in plot.read_text("utf-8")


@pytest.mark.slow
def test_the_ulx3s_trips_within_half_a_microsecond():
    for path in PATHS:
        counted = count_simulated(Job(path, rounds=4), "ulx3s-25f", find_compiler())
        assert counted.equal
        assert counted.jitter == 0
        assert counted.timed.seconds.max() <= 0.5e-6


@pytest.mark.slow
def test_the_boards_own_counter_agrees_with_the_count_at_its_pins(capsys):
    with EmulatedBoard(Design.of("icebreaker", samples_per_cycle=80)) as board:
        with board.serving():
            jobs = [Job(path, rounds=3) for path in PATHS]
            with Link(board.path, patience=30) as link:
                own = [count_on_board(job, link) for job in jobs]
            assert main(["bench", "latency", "--port", board.path, "--seconds", "0.1"]) == 0
    assert "icebreaker, its own counter" in capsys.readouterr().out
    for job, counted in zip(jobs, own, strict=True):
        simulated = count_simulated(job, "icebreaker", find_compiler())
        assert counted.equal
        assert counted.timed.seconds.tolist() == simulated.timed.seconds.tolist()


@pytest.mark.parametrize("path", PATHS)
def test_software_agrees_through_the_whole_record_and_not_if_it_is_wrong(path):
    job = Job(path)
    assert all(timed.equal and not timed.ties for timed in interpreted.time_interpreted(job, 1))
    job = replace(job, rounds=1)
    job.constants.update(pickup=job.constants["pickup"] * 1.2, least=1e9)
    assert not any(timed.equal for timed in interpreted.time_interpreted(job, 1))


def test_statistics_are_times_that_were_seen():
    seconds = np.random.default_rng(0).permutation(np.arange(1, 5001)) * 1e-6
    row = statistics(Timed("ramp", seconds, True), 4500.5e-6)
    keys = ("median_us", "p99_us", "p999_us", "worst_us", "missed")
    assert [row[key] for key in keys] == [2500, 4950, 4995, 5000, 500]


@pytest.mark.parametrize(
    ("count", "block", "given"),
    [(10, 1, 0), (499, 1, 0), (500, 1, 1), (4999, 1, 1), (8000, 10, 1), (8000, 40, 0)],
)
def test_a_percentile_needs_five_readings_beyond_it(count, block, given):
    row = statistics(Timed("flat", np.ones(count), True, block=block), 1)
    assert [row["p99_us"], row["p999_us"]] == [1e6] * given + [None] * (2 - given)


@pytest.mark.parametrize("path", PATHS)
def test_a_decision_may_differ_only_at_a_tie(path):
    job = Job(path, rounds=2)
    assert job.agrees(job.values, job.trips)
    for n, channel in np.argwhere(np.diff(job.trips, axis=0)):
        for wrong in (n, n + 1):
            trips = job.trips.copy()
            trips[wrong, channel] ^= 1
            # One amplitude in this job is exactly the pickup, which is 8000 half counts.
            tied = path == "overcurrent" and job.values[wrong, channel] == 8000
            assert job.agrees(job.values, trips) == tied


def test_jitter_shows_and_software_gets_its_wins():
    board = Counted(Design.of("icebreaker"), True, np.array([0, 7, 7]), np.array([9, 24, 27]), True)
    quick = Timed("quick but uneven", np.array([1e-7, 1e-7, 1e-3]), True)
    figures = Comparison(Job(PATHS[0], rounds=1), [board], [quick]).figures
    assert figures["boards"][0]["jitter_clocks"] == 3
    assert [(win["at"], win["software"]) for win in figures["software_wins"]] == [
        ("median", ["quick but uneven"])
    ]


def test_the_load_stops_by_itself_or_with_its_block():
    with loaded(0.05) as children:
        assert [child.wait(30) for child in children] == [0] * len(children)
    with loaded(30) as children:
        assert all(child.poll() is None for child in children)
    assert all(child.returncode for child in children)


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's scheduler")
def test_each_cpu_is_kept_awake_at_the_lowest_priority():
    with awake(30) as children:
        assert {os.sched_getscheduler(child.pid) for child in children} == {os.SCHED_IDLE}
        cpus = [cpu for child in children for cpu in os.sched_getaffinity(child.pid)]
    assert sorted(cpus) == sorted(os.sched_getaffinity(0))
