import warnings

from tests.io.fuzz import parsers


def test_the_fuzzer_starts_from_files_that_pass_its_checks(tmp_path):
    """From an example that is refused, it would seldom get past the first error."""
    examples = [(parse, example) for parse, examples in parsers(tmp_path) for example in examples]
    assert len(examples) > 30
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        for parse, example in examples:
            parse(example)
