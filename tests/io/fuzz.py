"""Coverage-guided fuzzing of the parsers, with Atheris. `.ci/deep fuzz` builds the kernels for it, and runs it.

    python -m tests.io.fuzz CORPUS_FOLDER [LIBFUZZER_OPTION ...]

An input's first byte picks the parser, and the rest is its file. A parser must raise one of our errors, or return what
survives being written and read again. To repeat a finding, give its file in place of the folder.
"""

import io
import os
import sys
import tempfile
import warnings
from contextlib import suppress
from functools import partial
from pathlib import Path

FIXTURES = Path(__file__).parent.parent / "fixtures"
TREES = {
    "edges": [
        b'parent,child,weight\nr,a,1.5\nr,"b,""c",2\na,d,3e1\n',
        b"# note\nfrom;to;km\n1;2;0,5\n2;3;1\n",
        b"1 2\n",
    ],
    "newick": [b"[&R] ((a:1,'b''s':2.5e0)90:3[&&NHX:S=x],c_d:4)r;\n(a,b);"],
    "nexus": [b"#NEXUS\nbegin trees;\ntranslate 1 a, 2 'b c';\ntree t = [&U] (1:1,2:2);\nend;\n"],
    "swc": [b"# cell\n1 1 0 0 0 1 -1\n2 3 1.5 0 0 1 1\n3 3 0 2 0 1 1\n"],
    "jobs": [b"p p_cmax 3 2\n4 5 6 0\n", b"2\n3\n4\n5\n6\n"],
    "graphml": [
        b'<graphml><key id="w" for="edge" attr.name="weight"><default>1</default></key><graph edgedefault="directed">'
        b'<node id="a"/><node id="b"/><edge source="a" target="b"><data key="w">2</data></edge></graph></graphml>'
    ],
    "json": [(FIXTURES / "tree-format-1.json").read_bytes()],
}
SUFFIXES = (".mat", ".sign", ".lb", ".ub", ".rel")  # of a 4ti2 project, whose files are joined by form feeds


def parsers(folder):
    """Pairs of a function of a file's bytes, and its first examples."""
    import subtreecover as sc
    from subtreecover.io.fourti2 import read_project
    from subtreecover.io.timings_json import read_timings, write_timings

    saved, known = folder / "saved.json", sc.read_tree(FIXTURES / "tree-format-1.json")

    def tree(format, data):
        found = sc.read_tree(io.BytesIO(data), format=format)
        sc.write_tree(found, saved)
        assert sc.read_tree(saved) == found
        with suppress(sc.LimitError):
            cover = sc.solve(found, 2, time_limit=0)
            try:
                sc.verify(found, cover)
            except sc.VerificationError as error:
                raise AssertionError(error) from error

    def result(data):
        sc.verify(known, sc.read_cover(io.BytesIO(data), known))

    def program(data):
        sc.write_program(sc.read_program(io.BytesIO(data)), saved)

    def timings(data):
        found = read_timings(io.BytesIO(data))
        write_timings(found, saved)
        assert read_timings(saved).settled == found.settled

    def project(kind, data):
        for suffix, text in zip(SUFFIXES, [*data.split(b"\f"), *[b""] * len(SUFFIXES)], strict=False):
            (path := folder / f"project{suffix}").unlink(missing_ok=True)
            if text:
                path.write_bytes(text)
        read_project(str(folder / "project"), kind)

    def fixture(name):
        return (FIXTURES / f"{name}-format-1.json").read_bytes()

    return [
        *((partial(tree, format), examples) for format, examples in TREES.items()),
        (partial(tree, None), [example for examples in TREES.values() for example in examples]),
        (result, [fixture("cover"), fixture("fleet")]),
        (program, [fixture("program")]),
        (timings, [fixture("timings"), b'{"a.py::t": 0.5}']),
        (partial(project, "graver"), [b"1 3\n1 2 -3\n\f1 3\n0 1 2\n\f1 3\n* 0 -2\n\f1 3\n4 * 2\n"]),
        (partial(project, "hilbert"), [b"1 2\n1 -2\n\f1 2\n1 1\n\f\f\f1 1\n<\n"]),
    ]


def main():
    import atheris

    with atheris.instrument_imports(include=["subtreecover"]):
        import subtreecover as sc
        import subtreecover.io.fourti2
        import subtreecover.io.timings_json

    os.fsync = lambda _: None  # the disk would take most of the time
    warnings.simplefilter("ignore", UserWarning)
    warnings.simplefilter("error", RuntimeWarning)  # NumPy's, of an overflow
    with tempfile.TemporaryDirectory() as folder:
        targets, corpus = parsers(Path(folder)), Path(sys.argv[1])
        for number, (_, examples) in enumerate(targets if corpus.is_dir() else ()):
            for index, example in enumerate(examples):
                (corpus / f"example-{number}-{index}").write_bytes(bytes([number]) + example)

        def parse(data):
            with suppress(sc.Error):
                targets[data[0] % len(targets) if data else 0][0](data[1:])

        atheris.Setup(sys.argv, parse)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
