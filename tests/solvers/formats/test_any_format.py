import codecs
import gzip
import random
import tracemalloc

import pytest

from solvers import InputError, Limits, TooLargeError
from solvers.formats import warm_up
from tests.solvers.formats.samples import CBF, CSV, LP, MPS, SDPA, edited, fields, read, refusal

SAMPLES = {"mps": MPS, "sdpa": SDPA, "csv": CSV, "lp": LP, "cbf": CBF}
SAVED = {
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "mark": lambda text: text.encode("utf-8-sig"),
    "two marks": lambda text: codecs.BOM_UTF8 + text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-le"),
    "utf-16 big-endian": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "no last line end": lambda text: text.rstrip().encode(),
    "empty lines": lambda text: ("\n" + text.replace("\n", "  \n\n")).encode(),
    "ctrl-z": lambda text: text.encode() + b"\x1a",
    "typographic minus": lambda text: text.replace("-", "−").encode(),
}


@pytest.mark.parametrize("format", SAMPLES)
@pytest.mark.parametrize("way", SAVED)
def test_a_file_saved_another_way_is_recognised_and_gives_the_same_problem(format, way):
    assert fields(SAVED[way](SAMPLES[format])) == fields(SAMPLES[format], format)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_line_numbers_count_comments_and_empty_lines(line_end):
    text = "* note\n\n" + edited(MPS, "-2.0", "two")
    assert refusal(text.replace("\n", line_end)).startswith("line 12: 'two'")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b" \r\n", "empty"),
        (b"PK\x03\x04rest", "Excel"),
        (gzip.compress(b"1"), "gzip"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (b'{"problem": {"kind": "lp", "c": [1]}}', "JSON"),
        (b"max: 3x + 2y;\nc1: x + y <= 4;\n", "CPLEX's format"),
        (b"g3 1 1 0\t# problem plan\n 2 1 1 0 0 \t# vars, constraints\n", "AMPL's .nl format"),
        (b"b3 1 1 0\n 2 1 1 0 0\nC\0\0\0\0n", "AMPL's .nl format"),
        (b"Dear colleague,\nplease find it attached.", "no numbers"),
    ],
)
def test_other_kinds_of_file_are_named(content, cause):
    assert cause in refusal(content)


def test_an_unknown_format_is_refused():
    assert refusal(CSV, "ods").startswith("format: 'ods'")


@pytest.mark.parametrize("format", SAMPLES)
@pytest.mark.parametrize("is_named", [False, True])
def test_a_file_whose_line_ends_curl_stripped_is_told_so(format, is_named):
    assert "--data-binary" in refusal(SAMPLES[format].replace("\n", ""), format if is_named else None)


@pytest.mark.parametrize(
    ("text", "option"), [(CSV, {"sense": "max"}), (MPS, {"missing": "free"}), (CSV, {"sheet": "a"})]
)
def test_an_option_of_another_format_is_refused(text, option):
    assert refusal(text, **option).startswith(f"{next(iter(option))}: applies only to")


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("99999999999\n1\n2\n1.0\n", 1),
        ("1\n99999999999\n2\n1.0\n", 2),
        ("1\n1\n1e300\n1.0\n", 3),
        ("1\n1\n-99999999999\n1.0\n", 3),
        ("1\n3\n9000 9000 9000\n1.0\n", 3),
        ("1\n" * 20_000 + "1,1", None),
    ],
    ids=range(6),
)
def test_sizes_past_the_limits_are_refused(text, line):
    with pytest.raises(TooLargeError, match=f"^line {line or 10_101}:"):
        read(text, "sdpa" if line else "csv")


@pytest.mark.parametrize("format", SAMPLES)
def test_the_limits_are_the_callers(format):
    with pytest.raises(TooLargeError, match=r"^line \d"):
        read(SAMPLES[format], limits=Limits(dimension=2, order=2))


@pytest.mark.parametrize("text", ["9000000\n1\n2\n1.0\n", "1\n" * 8999 + "1," * 9000], ids=["sdpa", "csv"])
def test_a_size_that_the_content_does_not_back_allocates_little(text):
    warm_up()
    tracemalloc.start()
    try:
        refusal(text, "csv" if "," in text else "sdpa")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 10_000_000


PIECES = [
    *b"0 1 -1 1e308 1e999 1e-999 nan inf 1e30 99999999999999999999 0.5 1,5 % NA".split(),
    *b"ROWS COLUMNS RHS RANGES BOUNDS ENDATA QUADOBJ QMATRIX QSECTION QCMATRIX OBJSENSE OBJNAME MAX".split(),
    *b"'MARKER' 'INTORG' N E UP MI BV x y cost a $ * \" , ; { } (".split(),
    *b"+ - <= >= = : [ ] ^ / \\ free End Bounds st Generals bin semi VAR CON INT EXP QR @0:POW PSDCON CHANGE".split(),
    *b"#DIV/0! #N/A ** TRUE".split(),
    *(b"", b" ", b"\t", b"\n", b"\r", b"\xff", b"\xe2\x88", b"\xc2\xa0", b",,,", b"{}"),
]
SEEDS = [
    *SAMPLES.values(),
    MPS.replace("cap ", "c p ").replace("cap\n", "c p\n"),
    edited(MPS, "ENDATA", "QMATRIX\n x x 2\n x y 1\n y x 1\nENDATA"),
    edited(MPS, "ENDATA", "QCMATRIX need\n x x -2\n x y 1\n y x 1\n y y -3\nQSECTION cost\n z z 1\nENDATA"),
    edited(LP, "2 x <=", "2 x + [ x ^ 2 + x * y + y ^ 2 ] <="),
    "title\n1\n0,5;1\n50%;0,2;1\n",
    '"a" "b" "c"\n"a" NA 0.5 0.1\n"b" NA NA 0.2\n"c" NA NA NA\n',
    "0,1\n1,0.5\n0.5,1\n",
    "1,,0.5\n,,\n0.5,,1\n",
    edited(LP, "+ 7", "+ [ x ^ 2 + x * y ] / 2").replace("cap:", "cap: -1 <=").replace("End", "Generals\n x\nEnd"),
    CBF + "POWCONES\n1 2\n2\n1\n3\nPSDVAR\n1\n2\nPSDCON\n1\n2\nFCOORD\n1\n0 0 1 0 1\nHCOORD\n1\n0 1 1 0 2\n",
    edited(CBF, "Q 3", "@0:POW 3") + "POWCONES\n1 2\n2\n1\n3\n",
]


def damaged(data, rng):
    for _ in range(rng.choice([1, 1, 2, 3, 8])):
        separator = rng.choice([b" ", b"\n", b","])
        parts = data.split(separator)
        at, k, other = rng.randrange(len(data) + 1), rng.randrange(len(parts)), rng.choice(parts)
        data = rng.choice(
            [
                data[:at],
                data[:at] + rng.randbytes(1) + data[at + 1 :],
                data[:at] + rng.choice(PIECES) + data[at + rng.randrange(4) :],
                separator.join([*parts[:k], rng.choice(PIECES), *parts[k + 1 :]]),
                separator.join([*parts[:k], other, *parts[k:]]),
                separator.join(parts[:k] + parts[k + 1 :]),
            ]
        )
    return data


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(len(SEEDS)))
def test_a_damaged_file_is_read_or_refused_by_line(seed, rounds=1000):
    rng, refused = random.Random(seed), 0
    for _ in range(rounds):
        data = damaged(SEEDS[seed].encode(), rng)
        format, options = rng.choice([*[None] * 8, *SAMPLES]), {"relax": rng.random() < 0.5}
        if format is None and SEEDS[seed].count(",") + SEEDS[seed].count(";") > 2 and rng.random() < 0.6:
            marks = {"fixed": damaged(rng.choice([b",a,b\na,,1\nb,1,\n", b"0,1,0\n1,0,0\n0,0,0\n"]), rng)}
            format, options = "csv", rng.choice([{"missing": "free"}, {"covariance": True}, {"labels": True}, marks])
        try:
            read(data, format, **options)
        except InputError as error:
            assert 1 <= int(error.where.removeprefix("fixed, ").removeprefix("line ")) <= len(data) + 30, data
            assert len(str(error).encode()) < 500, data
            refused += 1
    assert 0 < refused < rounds
