"""One run of ticks, in the layouts that people have."""

from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np
import pytest

from impdwell import ProblemError
from impdwell.spec.logs import reader

TICKS = np.delete(np.arange(120), [50, 70, 71])
STAMPS = (1000 + 10_000 * TICKS + np.random.default_rng(1).integers(0, 900, 117)).tolist()  # us
GAPS = [b - a for a, b in pairwise(STAMPS)]
DATES = [datetime(2025, 12, 31, 23, 59, 59, 400_000) + timedelta(microseconds=t) for t in STAMPS]


def rows(header, form, values=STAMPS):
    return header + "".join(f"{form(it)}\n" for it in values)


def comma(number):
    return f"{number:.6f}".replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def run(text, column=None, unit=None, id=None, kind=None, encoding="utf-8"):
        (tmp_path / "log.txt").write_bytes(text.encode(encoding))
        return reader.read_log(str(tmp_path / "log.txt"), column, unit, id, kind)

    return run


LAYOUTS = {
    "title and units row": rows("Run 3 at 10 ms\n\ntime,y\nus,V\n", "{},0.5".format),
    "semicolons": rows("Zeit [s];Wert\n", lambda t: f"{comma(t / 1e6)};0,5\r"),
    "one column with commas": rows("", lambda t: comma(t / 1e6)),
    "thousands": rows("t (us),y\n", '"{:,}",1'.format, [10**6 + t for t in STAMPS]),
    "unit in the cells": rows("", lambda t: f"{t / 1e3} ms"),
    "tabs": rows("n\ttimeMs\n", lambda t: f"7\t{t / 1e3}"),
    "exponents": rows("", lambda t: f"{t / 1e6:.18e}"),
    "since 1970": rows("%time,data\n", lambda t: f"{17 * 10**17 + 1000 * t},1"),
    "newest first": rows("t_us\n", str, STAMPS[::-1]),
    "16 bits": rows("micros\n", lambda t: t % 2**16),
    "32 bits, signed": rows("t_us\n", lambda t: (t - 500_000) % 2**32 - 2**31),
    "intervals": rows("dt (ms)\n", lambda gap: gap / 1e3, GAPS),
    "ISO dates": rows("time,y\n", "{:%Y-%m-%dT%H:%M:%S.%f}Z,1.5".format, DATES),
    "German dates": rows("Zeit;Wert\n", "{:%d.%m.%Y %H:%M:%S,%f};1,5".format, DATES),
    "past midnight": rows("", "{:%H:%M:%S.%f} -> 512".format, DATES),
    "cut short": rows("t_us\n", str) + "12",
    "candump -l": rows("", lambda t: f"({17e8 + t / 1e6:.6f}) can0 181#CD8B"),
    "candump -tA": rows("", " ({:%Y-%m-%d %H:%M:%S.%f})  can0  181   [1]  CD".format, DATES),
    "candump -td": rows("", lambda t: f" ({t / 1e6:010.6f})  can0  181   [1]  CD", [0, *GAPS]),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_gives_the_same_intervals(read, name):
    assert list(read(LAYOUTS[name]).values) == [1000 * gap for gap in GAPS]


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252", "utf-8-sig"])
def test_a_micro_sign_in_any_encoding(read, encoding):
    assert read(rows("Zeit (\xb5s)\n", str), encoding=encoding).values[0] == 1000 * GAPS[0]


@pytest.mark.parametrize(
    "name", ["one column with commas", "since 1970", "newest first", "16 bits", "cut short"]
)
def test_nothing_is_assumed_in_silence(read, name):
    assert len(read(LAYOUTS[name]).notices) == 1


@pytest.mark.parametrize(
    ("text", "cause", "flags"),
    [
        (rows("time\n", str), "s, ms, us or ns. Give --unit", {"unit": "us"}),
        (rows("t_us,t2_us\n", "{0},{0}".format), r"--column .* 2 \(t2_us\)", {"column": "t2_us"}),
        (rows("latency_us\n", str, GAPS), "--kind", {"kind": "intervals"}),
        (rows("t_us,id\n", "{0},181\n{0},2A0".format), "--id .* 181 .* 2A0", {"id": "0x181"}),
        (rows("", lambda t: f"({t / 1e6}) c 7#00\n({t / 1e6}) c 8#00"), "--id", {"id": "007"}),
    ],
    ids=["unit", "column", "kind", "id", "candump"],
)
def test_an_ambiguity_names_the_flag_that_settles_it(read, text, cause, flags):
    with pytest.raises(ProblemError, match=cause):
        read(text)
    assert list(read(text, **flags).values) == [1000 * gap for gap in GAPS]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("", 1, "no times"),
        ("t_us\n10\n20\n", 2, "three samples"),
        (rows("t_us\n", str, [*STAMPS[:9], "NaN", *STAMPS[9:]]), 11, "'NaN' is no time"),
        (rows("t_us\n", str, STAMPS + STAMPS), 119, "goes back"),
        (rows("t_us\n", str, STAMPS[:9] + STAMPS[8:]), 11, "that of the row before"),
        (rows("time (min)\n", lambda t: t / 6e7), 2, "not in s, ms"),
        (rows("dt_us,y\n", '"{:,}",1'.format, GAPS), 2, "decimal comma or a thousands"),
        ("  can0  181   [2]  12 34\n" * 5, 1, "candump -l"),
        ("000000 000000\n000001 000007\n", 3, "summary"),
    ],
    ids=lambda it: str(it)[:12],
)
def test_a_fault_is_named_with_its_line(read, text, line, cause):
    with pytest.raises(ProblemError, match=cause) as caught:
        read(text)
    assert (caught.value.file[-7:], caught.value.line) == ("log.txt", line)


def test_a_unit_that_the_log_contradicts_is_refused(read):
    with pytest.raises(ProblemError, match="in us, and not in ms"):
        read(rows("t_us\n", str), unit="ms")


def test_a_log_above_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(reader, "MOST_LINES", 100)
    with pytest.raises(ProblemError, match="limit of 100 lines"):
        read(rows("t_us\n", str))


def test_round_trips_that_mostly_rise_are_no_time_stamps(read):
    assert read(rows("rtt_ms\n", lambda i: 4 + i % 7, range(99))).kind == "delays"


REPLY = "64 bytes from 192.0.2.1: icmp_seq={} ttl=64 time=4.5 ms".format
WINDOWS = "Reply from 192.0.2.1: bytes=32 time=4ms TTL=64\n"
LINUX = "PING a (192.0.2.1) 56(84) bytes of data.\n"


@pytest.mark.parametrize(
    ("text", "losses"),
    [
        (rows(LINUX, REPLY, [3, 4, 6, 5, 8]) + "9 packets transmitted, 5 received\n", [2, 1, 1]),
        (rows("PING a (192.0.2.1): 56 data bytes\n", REPLY, [1, 2, 5]), [1, 2]),
        (rows("", REPLY, [65533, 65534, 1, 2]), [2]),
        (WINDOWS * 2 + "Request timed out.\n" * 2 + WINDOWS, [2]),
    ],
    ids=["Linux", "BSD", "wrapped", "Windows"],
)
def test_ping_counts_each_run_of_lost_packets(read, text, losses):
    assert read(text).losses == losses


def test_cyclictest_by_thread(read):
    summary = "T: {} ( 343) P:99 I:1000 C: 1000 Min:      {} Act:   10 Avg:   14 Max:   {}\n".format
    verbose = rows("", lambda it: "{:8}:{:8}:{:8}".format(*it), [(0, 0, 5), (1, 0, 4), (0, 1, 30)])
    for text in (summary(0, 5, 30) + summary(1, 4, 20), verbose):
        assert (min(read(text).values), max(read(text).values)) == (4_000, 30_000)
        assert sorted(read(text, column="1", unit="ns").values) == [5, 30]
