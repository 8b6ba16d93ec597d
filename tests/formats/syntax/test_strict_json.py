import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pce.formats.syntax.strict_json import MAX_DEPTH, load_json
from pce.model.errors import InvalidInputError

texts = st.text('"\\:[]{}é', max_size=6)
values = st.recursive(
    texts, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(texts, inner, max_size=3), max_leaves=8
)


@settings(derandomize=True, deadline=None, database=None)
@given(values)
def test_punctuation_inside_strings_hides_no_repeated_key(value):
    text = json.dumps(value)
    assert load_json(text) == value
    with pytest.raises(InvalidInputError, match='key "k" is repeated'):
        load_json(f'{{"a": {text}, "k": 1, "k": 2}}')


def test_only_brackets_outside_strings_count_as_nesting():
    text = "[" * MAX_DEPTH + json.dumps("[" * 600_000) + "]" * MAX_DEPTH
    assert load_json(text) == json.loads(text)
    with pytest.raises(InvalidInputError, match="nested"):
        load_json(f"[{text}]")
