import pytest

from meritcast.forecasting.own_model import ModelFile, OwnModelError, load_class


def test_a_users_file_that_is_not_utf_8_is_refused_with_its_line():
    file = ModelFile("day_ahead", "mine", "import meritcast\n\n\n# Süd\n".encode("cp1252"))
    with pytest.raises(OwnModelError, match=r"mine.py, line 4: .* Save the file as UTF-8"):
        load_class(file)
