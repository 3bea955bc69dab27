"""Tests of impdwell.cli.regression."""

from xml.etree import ElementTree

from reference import case, strict_json, write

from impdwell.conditions.method import Candidate
from impdwell.conditions.methods.discrete import Discrete
from impdwell.model.evidence.certificates import GainFunction, Verification


def test_check_reports_misses_and_goes_on_past_a_broken_file(cli):
    good = case("just_below_the_limit").read_text()
    write("a_broken.yaml", "system: [")
    write("b_<good>.yaml", good)
    write(
        "c_missed.yml",
        good.replace("[0.6931471, 0.6932]", "[0.5, 0.6]").replace(
            "verdict: unstable", "verdict: stable"
        ),
    )
    write("d_plain.yaml", good.split("expect")[0])
    runs = [
        strict_json(cli("check", ".", "--json", "--junit", "r.xml", "-j", jobs, status=1).stdout)
        for jobs in (1, 2)
    ]
    serial, parallel = (
        [(line["status"], line["found"], line["faults"]) for line in run["lines"]] for run in runs
    )
    assert [status for status, _, _ in serial] == ["error", "pass", "pass", "fail", "fail"]
    assert serial == parallel
    assert runs[0]["skipped"] == ["d_plain.yaml"]
    suite = ElementTree.parse("r.xml").find("testsuite")
    assert [suite.get(key) for key in ("tests", "failures", "errors")] == ["5", "2", "1"]
    assert suite[1].get("classname") == "b_<good>.yaml"
    assert (
        "c_missed.yml:8: the verdict is unstable" in cli("check", "c_missed.yml", status=1).stdout
    )


def test_check_holds_a_result_against_the_eigenvalues(cli, monkeypatch):
    """A checker that accepts anything, on a problem that expects the false verdict."""
    monkeypatch.setattr("impdwell.jobs.search.failing_side.FailingSide.scan", lambda *_: None)
    monkeypatch.setattr(
        "impdwell.jobs.evidence.prover.check_certificate", lambda c: Verification(c.problem, True)
    )
    monkeypatch.setattr(Discrete, "find", lambda *_: Candidate(GainFunction()))
    file = write("p.yaml", case("barely_growing").read_text().replace("unstable", "stable"))
    assert "constant period" in cli("check", file, "-j", 1, status=1).stdout
