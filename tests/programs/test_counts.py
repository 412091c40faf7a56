"""Counts as people keep them, counts of something else, and the keys that come out."""

import json
import random
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Clbit
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, SamplerPubResult
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.result import Counts, ProbDistribution, QuasiDistribution

import convexstab as cs
from convexstab import limits

SAVED = Path(__file__).parents[1] / "saved" / "program_format_1"
RAW, EXPECTED = (json.loads((SAVED / name).read_text()) for name in ("counts.json", "decoded.json"))
SHOTS = list(Counter(RAW).elements())
NUMBERS = [int(shot, 2) for shot in SHOTS]
ROWS = np.array([[number >> bit & 1 for bit in range(10)] for number in NUMBERS])
GOOD = max(RAW, key=RAW.get)
program = cs.Program.from_file(SAVED / "program.json")


def table(row, heading=""):
    lines = (
        row.format(key=key, count=count, number=int(key, 2), place=place)
        for place, (key, count) in enumerate(RAW.items())
    )
    return heading + "\n".join(lines)


TEXTS = [
    table("{key},{count}"),
    table("{count}\t{key}"),
    table("{key}: {count}"),
    table("   {count} {key}"),
    table('"{key}";{count};', "Bit string;Counts;\n"),
    table("{key},{count},checked", "outcome,count,notes\n"),
    table("{count},{number}", "count,outcome\n"),
    table("{number:#x} {count}"),
    table("{key},{count}", ",0\n"),
    table("{place},{key},{count},0.5", ",state,shots,probability\n"),
    table("| {key} | {count} |", "| outcome | count |\n|---|---|\n"),
    "\n".join(f"{shot},1" for shot in SHOTS),
    table("|{key}> -> {count} shots"),
    table("'{key}': {count},"),
    "\n".join(",".join(f"{bit:.18e}" for bit in row) for row in ROWS),
    "\n".join(f"{number:.18e}" for number in NUMBERS),
    json.dumps([{"bitstring": key, "count": count} for key, count in RAW.items()]),
    ",".join(SHOTS),
    "\n".join(f"{place},{shot}" for place, shot in enumerate(SHOTS)),
    "trial,result\n" + "\n".join(f"{place},{shot}" for place, shot in enumerate(SHOTS, 1)),
    "\n".join(f"Shot {place}: {shot}" for place, shot in enumerate(SHOTS, 1)),
    "c\n" + "\n".join(f"- '{shot}'" for shot in SHOTS),
    table("Outcome: {key}, Count: {count}"),
    table("State |{key}>: {count} ({count}.0%)"),
    table("{key}    {count}") + "\nName: count, dtype: int64",
    ",".join(RAW) + "\n" + ",".join(map(str, RAW.values())),
    json.dumps({"job": "abc", "result": RAW, "shots": 100}),
    json.dumps({"outcomes": [int(key, 2) for key in RAW], "counts": list(RAW.values())}),
    json.dumps({"state": dict(enumerate(RAW)), "count": dict(enumerate(RAW.values()))}),
    "\n".join(SHOTS),
    "\n".join(f"{shot[:4]} {shot[4:]}" for shot in SHOTS),
    "\n".join(map(str, NUMBERS)),
    "\n".join(" ".join(map(str, row)) for row in ROWS),
    "c9,c8,c7,c6,c5,c4,c3,c2,c1,c0\n" + "\n".join(map(",".join, SHOTS)),
    "{" + ", ".join(f'"{shot}": 1' for shot in SHOTS) + "}",
    "{" + ", ".join(f"np.int64({number}): 1" for number in NUMBERS) + "}",
    f"counts = {RAW}",
    repr(Counter({np.str_(key): np.int64(count) for key, count in RAW.items()})),
    repr(Counter(RAW).most_common()),
    repr(Counter(map(tuple, ROWS))),
    repr(dict(Counter(map(tuple, ROWS.astype(bool).tolist())))),
    repr(SHOTS),
    repr(ROWS.astype(np.uint8)),
    str(ROWS.astype(bool)),
]


@pytest.fixture
def written(tmp_path):
    def write(text):
        (path := tmp_path / "counts.txt").write_text(text, encoding="utf-8")
        return path

    return write


@pytest.mark.parametrize("text", TEXTS, ids=range(len(TEXTS)))
def test_every_text_holds_the_same_counts(text, written):
    assert program.decode(written(text)).to_dict() == EXPECTED


@pytest.mark.parametrize("shots", [NUMBERS, SHOTS, ROWS.tolist(), ROWS.astype(bool).tolist()])
def test_lists_and_arrays_of_shots(shots, tmp_path):
    np.save(path := tmp_path / "shots.npy", shots)
    for form in (shots, np.array(shots), path):
        assert program.decode(form).to_dict() == EXPECTED


def test_tuples_of_bits_pairs_and_iterators():
    for form in (Counter(map(tuple, ROWS)), Counter(NUMBERS).most_common(), iter(SHOTS), {"m": ROWS}):
        assert program.decode(form).to_dict() == EXPECTED


def test_what_numpy_tallies():
    for form in (
        np.unique(SHOTS, return_counts=True),
        np.unique(ROWS, axis=0, return_counts=True),
        np.array(NUMBERS)[:, None],
    ):
        assert program.decode(form).to_dict() == EXPECTED
    shares = program.decode(np.bincount(NUMBERS, minlength=1024) / 100).counts
    assert shares == pytest.approx({key: count / 100 for key, count in EXPECTED["counts"].items()})


def test_a_count_for_each_outcome_is_not_silently_taken_for_shots():
    with pytest.warns(UserWarning) as caught:
        program.decode(np.bincount(NUMBERS, minlength=1024))
    assert "were taken for shots" in str(caught[0].message)


def test_pandas():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame(RAW.items(), columns=["outcome", "count"])
    for form in (pandas.Series(RAW), pandas.Series(SHOTS), pandas.DataFrame(ROWS), frame):
        assert program.decode(form).counts == EXPECTED["counts"]
    for form in (pandas.Series(NUMBERS).value_counts(), pandas.DataFrame([RAW])):
        assert program.decode(form).counts == EXPECTED["counts"]
    with pytest.raises(cs.InputError, match="is not counts"):
        program.decode(pandas.Series(Counter(NUMBERS)))


@pytest.mark.parametrize("text", [f"Job abc\ncounts {RAW}", table("  '{key}': {count}", "counts:\n")])
def test_a_label_is_no_heading(text, written):
    with pytest.warns(UserWarning, match="title"):
        assert program.decode(written(text)).counts == EXPECTED["counts"]


@pytest.mark.parametrize("width", [{}, {"memory_slots": 10}])
def test_counts_that_were_added_to_in_place(width):
    counts = Counts({hex(NUMBERS[0]): 1}, **width)
    for shot in SHOTS[1:]:
        counts[shot] = counts.get(shot, 0) + 1
    assert program.decode(counts).to_dict() == EXPECTED


def test_one_outcome_spelt_in_several_ways():
    spellings = [GOOD, f"{GOOD[:3]} {GOOD[3:]}", int(GOOD, 2), hex(int(GOOD, 2))]
    assert list(program.decode(dict.fromkeys(spellings, 2)).counts.values()) == [8]


def test_what_ibms_encoder_writes(written, monkeypatch):
    encoder = pytest.importorskip("qiskit_ibm_runtime").RuntimeEncoder
    array = BitArray.from_counts(RAW, 10)
    pub = SamplerPubResult(DataBin(c=array), {"shots": 100})
    for result in (array, pub, PrimitiveResult([pub]), SamplerPubResult(DataBin(meas=array))):
        text = json.dumps(result, cls=encoder)
        assert (
            program.decode(written(text)).to_dict() == program.decode(json.loads(text)).to_dict() == EXPECTED
        )
    for result in (PrimitiveResult([pub, pub]), DataBin(c=array, d=array), array.reshape(2, 50)):
        with pytest.raises(cs.InputError, match="holds 2 "):
            program.decode(written(json.dumps(result, cls=encoder)))
    monkeypatch.setattr(limits, "ARRAY_BYTES", 200)
    with pytest.raises(cs.InputError, match="unpacked bytes"):
        program.decode(json.loads(text))


@pytest.mark.parametrize(
    ("counts", "cause"),
    [
        (QuasiDistribution({"001": 1.0}), "have 3 bits"),
        (ProbDistribution({"0" * 11: 1.0}), "have 11 bits"),
        ({"counts": RAW, GOOD: 3}, "stands beside"),
        ({"c": {"samples": SHOTS}, "d": {"samples": ["0x1"]}}, "2 classical registers"),
        (ROWS.T, "transpose"),
        (ROWS[0], "one shot"),
        (2 * ROWS, "other than 0 and 1"),
        (table("{number},{count}"), "head them"),
        (table("{number:b},{count}", "outcome,count\n"), "leading zeros"),
        (table("{key},{count},{place}", "outcome,count,pub\n"), "keep those two"),
        (table("{key},{count}") + "\ntotal,100", "line 19: "),
        (table("{key},", "outcome,count\n"), "no plain count"),
        (f"{GOOD},{'9' * 5000}", "no plain count"),
        (f"{{{'9' * 5000}: 1}}", "not valid"),
        (f"{GOOD};1.024", "thousands"),
        (f"{RAW}\n{RAW}", "one at a time"),
        (f'{{"counts": {{"{GOOD}": 1}}, "counts": {{"{GOOD}": 2}}}}', "given twice"),
        (str(np.tile(ROWS, (2, 1))), "cut short"),
        (f"{{'{GOOD}': print(1)}}", "not valid"),
        (f"```json\n{json.dumps(RAW)}\n```", "Markdown"),
        (SAVED / "program.json", "is a saved program"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_is_ambiguous_or_something_else_is_refused(counts, cause, written):
    with pytest.raises(cs.InputError, match=cause):
        program.decode(written(counts) if isinstance(counts, str) else counts)


@pytest.mark.parametrize(
    ("counts", "cause"),
    [
        ({key[::-1]: count for key, count in RAW.items()}, "bit order reversed 0.82"),
        (list(range(1024)), "another program's"),
        ({"counts": RAW, "second_run": RAW}, "not 'second_run'"),
        (table("{key},{count}", "lost,12\n"), "line 1: 'lost,12' was taken for a title"),
        ({"counts": RAW, "shots": 200}, "add up to 100"),
        (table("{key},{count}", "outcome,seed\n"), "'seed' was taken for the counts"),
        (f"Shots: 1000\nCounts: {RAW}", "was taken for a title"),
        (f"{RAW}\nDone.", "'Done.' was left aside"),
    ],
)
def test_doubtful_counts_warn(counts, cause, written):
    with pytest.warns(UserWarning, match=cause) as caught:
        decoded = program.decode(written(counts) if isinstance(counts, str) else counts)
    assert caught[0].filename == __file__
    assert cause in str(decoded) and cause in decoded.to_dict()["warnings"][0]


def test_a_few_bad_shots_do_not_warn():
    assert program.decode(["1111111111"] * 2).to_dict() == {"format": 1, "acceptance": 0, "counts": {}}


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_damaged_text_is_read_or_refused(written):
    rng, refused = random.Random(0), 0
    for _ in range(600):
        text = rng.choice(TEXTS)[: rng.choice([40, 200, 600])]
        place = rng.randrange(len(text))
        text = (
            text[:place]
            + rng.choice([*"{}[](),:;'\"\n\t -.e²|=", "", "9" * 5000])
            + text[place + rng.randrange(9) :]
        )
        try:
            assert 0 <= program.decode(written(text)).acceptance <= 1
        except cs.InputError:
            refused += 1
    assert 100 < refused < 600


@pytest.mark.parametrize("groups", [[[0, 1]], [[0, 1, 2], [0, 1], [2]], [[3, 0, 2], [2, 1]], [[1], [3]], []])
def test_keys_are_qiskits_for_loose_bits_and_shared_ones(groups, tmp_path):
    bits = [Clbit() for _ in range(4)]
    registers = [
        ClassicalRegister(name=f"r{k}", bits=[bits[b] for b in group]) for k, group in enumerate(groups)
    ]
    circuit = QuantumCircuit(QuantumRegister(2), bits, *registers)
    circuit.x(0)
    circuit.measure([0, 1, 0], [0, 1, 2])
    cs.Problem("iceberg", cs.Target.from_circuit(circuit), {"name": "complete(5)", "entangler": "cz"}).save(
        tmp_path / "p.toml"
    )
    cs.encode(cs.load(tmp_path / "p.toml"), effort=0).save(tmp_path / "p.json")
    saved, run = cs.Program.from_file(tmp_path / "p.json"), BasicSimulator().run
    expected = run(circuit, shots=8).result().get_counts()
    assert saved.decode(saved.to_stim().without_noise().compile_sampler().sample(8)).counts == expected
    assert any("no register" in note for note in saved.notes) == (0 < sum(map(len, groups)) < 4)
