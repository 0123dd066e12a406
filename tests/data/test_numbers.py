import pytest


def facilities(first, second, separator=";", x=("1", "2")):
    rows = [("facility", "benefit", "x", "y"), ("007", f'"{first}"', x[0], "0"), ("NA", f'"{second}"', x[1], "0")]
    return "".join(separator.join(row) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ("1,5", "2", [1.5, 2]),
        ("1,234", "0,5", [1.234, 0.5]),
        ("1,234", "0.5", [1234, 0.5]),
        ("1.234", "0,5", [1234, 0.5]),
        ("1.234", "0.125", [1.234, 0.125]),
        ("1,234", "1,234,567", [1234, 1234567]),
        ("1.234,50 €", "€7", [1234.5, 7]),
        ("$1,234.50", "$ 7", [1234.5, 7]),
        ("1\u202f234,5", "12\xa0000", [1234.5, 12000]),
        ("CHF 1’234.50", "1'000", [1234.5, 1000]),
        ("12,34,567", "1", [1234567, 1]),
        ("1,5E+03", "+2", [1500, 2]),
    ],
)
def test_a_column_settles_its_own_marks(read, first, second, expected):
    assert read(facilities=facilities(first, second)).facility_benefit.tolist() == expected


@pytest.mark.parametrize(
    ("first", "second", "separator", "expected"),
    [
        ("1,234", "5", ",", "'1,234' could be 1234 or 1.234"),
        ("1,234", "5", ";", "'1,234' could be 1234 or 1.234"),
        ("1.234", "5", ";", "'1.234' could be 1.234 or 1234"),
        ("1.234", "5", "\t", "'1.234' could be 1.234 or 1234"),
        ("1.234", "5,678", ",", "'5,678' could be 5678 or 5.678"),
        ("1,5", "2.5", ";", "'2.5' does not fit this column"),
        ("£5", "€5", ",", "'€5' is not in the currency of '£5'"),
        ("5%", "1", ",", "'5%' is not a finite number"),
        ("1_000", "1", ",", "'1_000' is not a finite number"),
        ("inf", "1", ",", "'inf' is not a finite number"),
        ("1e999", "1", ",", "'1e999' is too large"),
        ("1 2", "1", ",", "'1 2' is not a finite number"),
        ("−3", "1", ",", "'−3' is negative"),
    ],
)
def test_doubtful_numbers_are_refused(refusal, first, second, separator, expected):
    assert expected in refusal(facilities=facilities(first, second, separator))


def test_a_point_is_decimal_in_a_comma_separated_file(read):
    assert read(facilities=facilities("1.234", "5", ",")).facility_benefit.tolist() == [1.234, 5]


def test_other_columns_confirm_decimals_but_never_thousands(read, refusal):
    assert read(facilities=facilities("1,234", "5", x=("0,5", "2"))).facility_benefit.tolist() == [1.234, 5]
    assert "could be" in refusal(facilities=facilities("1,234", "5", x=("0.5", "2")))


def test_a_matrix_is_one_quantity(read):
    assert read(travel="zone;NA;007\nNorth;1.200;2,5\nSouth;400;3\n").travel.tolist() == [[2.5, 1200], [3, 400]]
