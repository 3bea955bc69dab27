"""Tests of impdwell.spec.evidence.certificates."""

import json

import numpy as np
import pytest
from reference import case

import impdwell
from impdwell import verify


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("example4_sampled", {"lyapunov_degree": 4, "degree": 4}),
        ("uncertain_0_3", {}),
        ("uncertain_jump", {}),
    ],
)
def test_a_saved_certificate_reads_back_whole(tmp_path, name, options):
    certificate = impdwell.analyze(case(name), **options).certificate
    impdwell.save(certificate, tmp_path / "proof.json")
    verification = verify(tmp_path / "proof.json")
    assert verification.accepted
    assert verification.problem.system == certificate.problem.system
    assert verification.problem.dwell_times == certificate.problem.dwell_times


def test_a_damaged_certificate_is_rejected_or_refused_and_never_crashes(tmp_path):
    path, random = tmp_path / "proof.json", np.random.default_rng(0)
    impdwell.save(
        impdwell.analyze(case("example2_minimum"), degree=4, lyapunov_degree=4).certificate, path
    )
    original, outcomes = path.read_text(), set()
    for _ in range(150):
        parent = document = json.loads(original)
        key = "function"
        while isinstance(parent[key], dict | list) and random.random() < 0.85:
            parent = parent[key]
            key = (list(parent) if isinstance(parent, dict) else range(len(parent)))[
                random.integers(len(parent))
            ]
        parent[key] = [None, [], {}, "x", "-1e9", "1e400", "1/0", [[]], [["1"]]][random.integers(9)]
        path.write_text(json.dumps(document))
        try:
            outcomes.add(verify(path).accepted)
        except impdwell.ProblemError:
            outcomes.add("refused")
    assert {False, "refused"} <= outcomes
