"""Problem files as people type them, data files, refusals and limits."""

import re
import resource
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction as F
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from reference import PROBLEMS, case, motor

import impdwell
from impdwell import ProblemError, load, loads
from impdwell.model.numbers import exact_text, parse_number

DATA = Path(__file__).parent / "data"
REFUSALS = {
    "decimal_comma": (4, "decimal comma"),
    "missing_file": (4, "nowhere.mat: the file does not exist"),
    "misspelt": (7, "did you mean max?"),
    "not_a_number": (4, "not finite"),
    "ragged": (4, "differ in length"),
    "reversed_range": (7, "above max"),
    "twice": (7, "K1 is given twice"),
    "wrong_shape": (5, "B is 3x1 but A is 2x2"),
    "yes_is_no_number": (5, "not a number"),
}
WANTED = ((1, 2), (F(-3, 10), 4))


def with_flow(A, rest=""):
    return f"system:\n  type: impulsive\n  A: {A}\n  J: 1\ndwell_time: {{min: 1}}\n{rest}"


def flow_of(problem):
    return problem.system.matrices.first("A")


def flow_from(folder, name, variable=""):
    (folder / "p.yaml").write_text(
        with_flow(f"{{file: {name}{variable and ', variable: ' + variable}}}")
    )
    return flow_of(load(folder / "p.yaml"))


@pytest.mark.parametrize("path", sorted(DATA.glob("same/*.yaml")), ids=lambda path: path.stem)
def test_each_form_is_example_4(path):
    problem, expected = load(path), motor(min=0.001, max=1.7)
    assert problem.dwell_time == expected.dwell_time
    for name in ("A", "B", "K1"):
        assert problem.system.matrices.first(name) == expected.system.matrices.first(name)


@pytest.mark.parametrize("name", REFUSALS)
def test_each_refusal_names_file_line_and_cause(cli, name):
    line, cause = REFUSALS[name]
    result = cli("analyze", DATA / "refused" / f"{name}.yaml", status=2)
    assert f"{name}.yaml:{line}: " in result.stderr
    assert cause in result.stderr
    assert (result.stdout, result.stderr.count("\n")) == ("", 1)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-3", F(1, 1000)),
        ("010", 10),
        ("+.5", F(1, 2)),
        ("1.", 1),
        ("1_000", 1000),
        ("2.5D+2", 250),
        ("\u22121/3", F(-1, 3)),
        ("1.5/2", F(3, 4)),
        ("3\u00d710^-2", F(3, 100)),
        ("\uff11\uff0e\uff15", F(3, 2)),
    ],
)
def test_spellings_of_a_number(text, value):
    assert flow_of(loads(with_flow(f"[[{text}]]"))) == ((value,),)


def test_exact_text_reads_back():
    random = np.random.default_rng(0)
    for _ in range(500):
        number = F(
            int(random.integers(-(10**6), 10**6)), int(random.choice([1, 3, 8, 10]))
        ) / 10 ** int(random.integers(20))
        assert parse_number(exact_text(number)) == number


@pytest.mark.parametrize(
    "A",
    [
        "[1 2; -0.3 4]",
        "[1, 2; -0.3, 4];",
        "'[1 -0.3; 2 4]'''",
        "[1 2\n    -0.3 4]",
        "|\n    [1 2; % a comment\n    -0.3 4]",
        "'[[1. 2.] [-0.3 4.]]'",
        "[[1 2], [-0.3 4]]",
        "\n    - 1 2\n    - -3/10 4",
        "|\n    1, 2\n    -0.3, 4",
        "[[1,\u00a02], [\u20130.3, 4]]",
        "|\n    [1 ...\n     2; -0.3 4]",
    ],
)
def test_spellings_of_a_matrix(A):
    assert flow_of(loads(with_flow(A))) == WANTED


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (with_flow("[1,5 2; 3 4,5]"), "decimal comma"),
        (with_flow("[1, 2, 3, 4]"), "flat list"),
        (with_flow("[[1, 2, 3], [4, 5, 6]]"), "square"),
        (with_flow("[[1+2j]]"), "complex"),
        (with_flow("[[1e999]]"), "out of range"),
        (with_flow("[[1/0]]"), "divides by zero"),
        (with_flow("[[1:30]]"), "not a number"),
        (with_flow("[[[1]], [[2]]]"), "vertices"),
        (with_flow("{vertices: []}"), "needs a list"),
        (with_flow("{vertices: [[[1]], [[1, 0], [0, 1]]]}"), "must be 1x1"),
        (with_flow("!!python/object/apply:os.getcwd []"), "tags"),
        (with_flow("&a [*a]"), "no anchor"),
        (with_flow("[[1, 2]"), "close each bracket"),
        (with_flow(""), "no value"),
        (with_flow("1\n  a: 2"), "twice"),
        (with_flow("1\n  Kc: 2"), "without Bc"),
        (with_flow("1\n  dwell_time: {min: 1}"), "indentation"),
        (with_flow(1).replace("{min: 1}", "{min: 0,1}"), "decimal comma"),
        (with_flow(1).replace("{min: 1}", "{min: 1, period: 2}"), "not both"),
        (with_flow(1).replace("impulsive", "impulsiv"), "did you mean impulsive"),
        (with_flow(1).replace("  J", "\tJ"), "tabs"),
        (with_flow(1, "lyapunov_degree: 3"), "even"),
        (with_flow(1, "degree: 4\nmethod: discrete"), "belong to method sos"),
        (with_flow(1, "expect: [{run: bisect}]"), "bound"),
        (with_flow(1, "expect: [{run: analyze, verdikt: stable}]"), "did you mean verdict"),
        (with_flow(1, "---\nx: 1"), "second YAML document"),
        ("", "empty"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_refusals(text, cause):
    with pytest.raises(ProblemError, match=rf"^<text>:\d+: .*{re.escape(cause)}"):
        loads(text)


def test_the_line_is_that_of_the_faulty_row():
    with pytest.raises(ProblemError, match=r"^<text>:5: "):
        loads(with_flow("\n    - [1, 2]\n    - [3, x]"))


def test_scalars_infinity_anchors_and_names():
    text = """
system: {type: impulsive, A: &a [[1, 2], [-0.3, 4]], J: 2, B: *a, K: 0}
dwell_time: {T_min: 1, max: inf}
name: no
"""
    problem = loads(text)
    assert problem.system.matrices.first("J") == ((2, 0), (0, 2))
    assert problem.system.matrices.first("Bc") == WANTED
    assert (problem.dwell_time.max, problem.name, problem.system.missing_gains) == (None, "no", ())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    (tmp_path / "p.yaml").write_bytes(
        with_flow("[1 2; \u20130.3 4]", "name: Régler").replace("\n", newline).encode(encoding)
    )
    problem = load(tmp_path / "p.yaml")
    assert (flow_of(problem), problem.name) == (WANTED, "Régler")


@pytest.mark.parametrize(
    "text",
    [
        "1,2\n-0.3,4",
        "1;2\r\n-0,3;4\r\n",
        "1\t2\n-0,3\t4",
        " 1  2\n-3e-1 4",
        "sep=;\n1;2\n-0.3;4",
        '"1","2"\n"-0,3","4"',
        "Flow matrix\n\nx1,x2\n1,2,\n,,\n-0.3,4,\n",
        ",0,1\n0,1,2\n1,-0.3,4",
        ",a,b\na,1,2\nb,-0.3,4",
        "# saved by numpy\n1, 2\n-0.3, 4",
    ],
)
def test_csv_files(tmp_path, text):
    (tmp_path / "A.csv").write_text(text)
    assert flow_from(tmp_path, "A.csv") == WANTED


@pytest.mark.parametrize(
    "text", ["#DIV/0!,2\n3,4", "n/a,2", ",2", '"1,234",2\n3,4', "1.234,5;2\n3;4", "1,2\n3", ""]
)
def test_a_doubtful_csv_file_is_refused_with_its_own_line(tmp_path, text):
    (tmp_path / "A.csv").write_text(text)
    with pytest.raises(ProblemError, match=r"p.yaml:3: .*A.csv: line \d"):
        flow_from(tmp_path, "A.csv")


def test_binary_files(tmp_path):
    A = np.array(WANTED, dtype=float)
    np.save(tmp_path / "a.npy", A.astype(np.float32))
    np.savez_compressed(tmp_path / "a.npz", A=A, other=2 * A)
    scipy.io.savemat(
        tmp_path / "a.mat",
        {
            "A": scipy.sparse.csc_array(A),
            "small": np.full((1, 1), 200, np.uint8),
            "plant": {"A": A},
        },
    )
    sources = [("a.npy",), ("a.npz",), ("a.mat",), ("a.mat", "plant.A"), ("a.mat", "plant")]
    assert [flow_from(tmp_path, *source) for source in sources] == [WANTED] * 5
    assert flow_from(tmp_path, "a.mat", "small")[0][0] * 2 == 400
    with pytest.raises(ProblemError, match="one of: A, other"):
        flow_from(tmp_path, "a.npz", "B")


class Tripwire:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_files_that_cannot_be_read_say_how_to_save_them(tmp_path):
    np.save(tmp_path / "pickled.npy", np.array([Tripwire(tmp_path / "unpickled")]))
    (tmp_path / "new.mat").write_bytes(
        b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM" + bytes(400)
    )
    model = scipy.io.matlab.MatlabObject(np.zeros((1, 1), [("a", object)]), "ss")
    model["a"][0, 0] = np.eye(2)
    scipy.io.savemat(tmp_path / "model.mat", {"sys": model})
    scipy.io.savemat(tmp_path / "huge.mat", {"A": scipy.sparse.eye_array(10_000).tocsc()})
    (tmp_path / "broken.npz").write_bytes(b"PK nothing")
    causes = {
        "pickled.npy": "pickled",
        "new.mat": "'-v7'",
        "model.mat": "ssdata",
        "huge.mat": "limit is 200",
        "broken.npz": "damaged",
    }
    for name, cause in causes.items():
        with pytest.raises(ProblemError, match=cause):
            flow_from(tmp_path, name)
    assert not (tmp_path / "unpickled").exists()


def mangled(text, random):
    scraps = [
        *"[]{},:;-#&*!|>'\"\n\t 0e./",
        "inf",
        ".nan",
        "vertices: ",
        "null",
        "\u2212",
        "\x00",
        "- ",
        "? ",
        "<<: ",
        "{file: x}",
        "[]",
    ]
    for _ in range(random.integers(1, 4)):
        i, j = sorted(random.integers(len(text) + 1, size=2))
        j = min(j, i + random.choice([0, 1, 1, 30]))
        text = text[:i] + random.choice(["", *random.choice(scraps, 2), text[i:j] * 2]) + text[j:]
    return text


def test_a_mangled_file_gives_a_problem_or_a_clean_refusal():
    random, outcomes = np.random.default_rng(0), []
    texts = [path.read_text() for path in sorted(PROBLEMS.rglob("*.yaml"))]
    texts += [
        (DATA / "same" / f"{name}.yaml").read_text()
        for name in ("matlab_brackets", "rows_of_text", "flat_vectors")
    ] * 5
    for _ in range(5000):
        try:
            outcomes.append(type(loads(mangled(random.choice(texts), random))).__name__)
        except ProblemError as error:
            outcomes.append("refusal" if re.match(r"<text>:\d+: \S", str(error)) else str(error))
    assert set(outcomes) == {"Problem", "refusal"}


def oversized(name):
    levels = "".join(f"  - &a{k + 1} [{', '.join([f'*a{k}'] * 9)}]\n" for k in range(12))
    row = f"[{', '.join(['0'] * 10_000)}]"
    return {
        "alias bomb": f"name:\n  - &a0 [1]\n{levels}",
        "10,000 states": with_flow(f"[&r {row}{', *r' * 9_999}]"),
        "10,000 states in full": with_flow(f"[{', '.join([row] * 300)}]"),
        "10,000 states by B": with_flow(f"-1\n  Bc: [{', '.join(['[1]'] * 10_000)}]"),
        "degree": with_flow(-1, "degree: 100000"),
        "nesting": with_flow("[" * 100_000),
        "program": with_flow((-np.eye(40)).tolist(), "degree: 20"),
    }[name]


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap works on Linux")
@pytest.mark.parametrize(
    "name",
    [
        "alias bomb",
        "10,000 states",
        "10,000 states in full",
        "10,000 states by B",
        "degree",
        "nesting",
        "program",
    ],
)
def test_oversized_input_is_refused_under_a_1_gb_cap(tmp_path, name):
    (tmp_path / "big.yaml").write_text(oversized(name))
    result = subprocess.run(
        [sys.executable, "-m", "impdwell", "analyze", tmp_path / "big.yaml"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30)),
        capture_output=True,
        text=True,
    )
    assert result.returncode == 2
    assert re.fullmatch(r".*big.yaml:\d+: .*limit.*\n", result.stderr)


@pytest.mark.parametrize(
    "name",
    ["uncertain_sampled", "mode_dependent", "uncertain_1_3", "batch_reactor", "maximum_dwell"],
)
def test_a_saved_problem_reads_back_whole(tmp_path, name):

    problem = replace(load(case(name)), name='a: "b"\n# c \\ \U0001f600', expect=()).with_options(
        decay_rate="1/3"
    )
    impdwell.save(problem, tmp_path / "p.yaml")
    assert load(tmp_path / "p.yaml") == problem
