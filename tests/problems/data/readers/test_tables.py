import gzip

import numpy as np
import pytest

HEADER = "width,height,class\n"
ROWS = "1.5,20,yes\n-2.25,30,no\n3.5,45,yes\n0.75,10,no\n"
CSV = HEADER + ROWS
X = [[1.5, 20], [-2.25, 30], [3.5, 45], [0.75, 10]]
Y = ["yes", "no", "yes", "no"]


def prefixed(header, cells):
    return header + "".join(f"{cell},{row}\n" for cell, row in zip(cells, ROWS.split(), strict=True))


FORMS = {
    "a header": CSV,
    "no header": ROWS,
    "a title": "Plants measured in 2024\n\n" + CSV,
    "a title with a comma": "Plants, 2024\n" + CSV,
    "a title and no header": "Plants\n" + ROWS,
    "padded titles": "Plants,,\nRows,4,\n,,\n" + CSV,
    "comments": "# source: 1,2,3\n% more\n" + CSV,
    "a comment between rows": CSV.replace("3.5", "# second batch\n3.5"),
    "a commented header": "# " + CSV,
    "Excel's separator line": "sep=;\n" + CSV.replace(",", ";"),
    "semicolons": CSV.replace(",", ";"),
    "tabs": CSV.replace(",", "\t"),
    "bars": CSV.replace(",", "|"),
    "runs of spaces": " " + CSV.replace(",", "  \t ").replace("\n", " \n "),
    "decimal commas": CSV.replace(",", ";").replace(".", ","),
    "decimal commas and no header": ROWS.replace(",", ";").replace(".", ","),
    "decimal commas between spaces": ROWS.replace(",", " ").replace(".", ","),
    "quoted decimal commas": HEADER + '"1,5",20,yes\n"-2,25",30,no\n"3,5",45,yes\n"0,75",10,no\n',
    "quotes after spaces": CSV.replace(",yes", ', "yes" ').replace(",no", ', "no"'),
    "a typographic minus": CSV.replace("-", "−"),
    "a byte-order mark": CSV.encode("utf-8-sig"),
    "UTF-16": CSV.replace(",", "\t").encode("utf-16"),
    "Windows-1252": CSV.replace("height", "Größe").encode("cp1252"),
    "CRLF": CSV.replace("\n", "\r\n"),
    "CR": CSV.replace("\n", "\r"),
    "gz": gzip.compress(CSV.encode()),
    "empty rows": CSV.replace("3.5", "\n  \n,,\n3.5") + ",,\n,\n\n",
    "a separator after each row": CSV.replace("\n", ",\n"),
    "a separator after each row but the header": HEADER + ROWS.replace("\n", ",\n"),
    "a separator after the header alone": HEADER.replace("\n", ",\n") + ROWS,
    "stray spaces and capitals": CSV.replace("class", " CLASS ").replace("45,yes", " 45 , Yes "),
    "a full stop after a label": CSV.replace("45,yes", "45,yes."),
    "pandas' index": prefixed("," + HEADER, "0123"),
    "pandas' index, read and saved again": prefixed("Unnamed: 0," + HEADER, "7301"),
    "an id": prefixed("ID," + HEADER, ["p7", "p3", "p0", "p1"]),
    "R's row names": prefixed('"width","height","class"\n', ['"1"', '"2"', '"3"', '"4"']),
    "R's row names between spaces": prefixed(HEADER, ['"a"', '"b"', '"c"', '"d"']).replace(",", " "),
    "pandas' column numbers": prefixed(",0,1,2\n", "0123"),
    "a line of counts": "4,2,no,yes\n" + ROWS,
    "a line of counts as wide as the rows": "4,2,\n" + ROWS,
    "counts, and a separator after each row": ("4,2,no,yes\n" + ROWS).replace("\n", ",\n"),
    "counts above a header": "4,3\n" + CSV,
    "a count alone": "4\n" + ROWS,
    "line breaks in the header": '"width\n(cm)","height,\n\n# in mm",class\n' + ROWS,
    "a title with an open quote": '"Plants\n"width","height","class"\n' + ROWS,
    "numbers for names": "400,410,class\n" + ROWS,
}


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_every_form_gives_the_same_rows(read, content):
    found = read(content)
    assert (found.features, found.labels) == (X, Y)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CSV.replace("45", "4S"), "line 4, column 'height': '4S' is not a number"),
        (ROWS.replace("20", "2O"), "line 1, column 2: '2O' is not a number"),
        (ROWS.replace("1.5", "l.5"), "line 1, column 1: 'l.5' is not a number"),
        ("l.5,yes\n2,no\n3,yes\n4,no\n", "line 1, column 1: 'l.5' is not a number"),
        (CSV.replace("45", "inf"), "line 4, column 'height': 'inf' is not a finite number"),
        ("a,class\n$5,x\n$6,y\n$7,x\n", "line 2, column 'a': '$5' is not a number"),
        ("a,class\n-,x\n-,y\n-,x\n1.5,y\n2.5,x\n-,y\n", "'-' is not a number"),
        (CSV.replace("45,", ""), "line 4: '3.5,yes' has 2 cells, but the table has 3 columns"),
        (CSV.replace("20,", ""), "line 2: '1.5,yes' has 2 cells"),
        (ROWS.replace("20,", ""), "line 1: '1.5,yes' has 2 cells"),
        (CSV.replace("45,yes", '45,"yes'), "line 4: a quote is not closed"),
        (HEADER + "cm,cm,\n" + ROWS, "line 2, column 'width': 'cm' is not a number"),
        (prefixed("id," + HEADER, "abcd") + "Total,3.5,105,\n", "line 6: the row 'Total' sums up"),
        (CSV.replace(",", ";").replace(".", ",", 3), "'0.75' is not a number with a decimal comma"),
        ("a\tclass\n1,234\tx\n12\ty\n", "'1,234' may have decimals or thousands"),
        ("a;class\n1.234;x\n12;y\n", "'1.234' may have decimals or thousands"),
        (CSV.replace("yes", "да нет").encode("cp1251"), "line 2: the text is neither UTF-8 nor Western"),
        ("400,410,kind\n" + ROWS * 3, "line 1: this may be a header or data"),
        (prefixed(HEADER, "0123").replace(",", " "), "line 1: this may be a title, or a header"),
        ("ann,,x\nbob,,y\ncy,3,x\ndee,4,y\neve,5,y\n", "line 1, column 2: the value is missing"),
        ("ann 3\nbob 2 y\ncy 3 x\ndee 4 y\n", "line 1: 'ann 3' has 2 cells"),
        (HEADER, "no rows of data"),
        (HEADER + ",", "no rows of data"),
        ("# nothing\n\n", "no rows of data"),
        ("1\n2\n3\n", "too few for features and a label"),
    ],
)
def test_what_cannot_be_read_surely_is_refused_with_its_place(refusal, content, cause):
    assert cause in refusal(content)


def test_one_typo_among_thousands_of_numbers_is_named(refusal):
    lines = [f"{row / 7},{row % 2}" for row in range(5000)]
    lines[4321] = "6l7.2,1"
    assert "line 4324, column 'size': '6l7.2'" in refusal("size,label\n\n" + "\n".join(lines))


def test_options_settle_what_the_file_leaves_open(read):
    assert read(HEADER + "cm,cm,\n" + ROWS, header=2).features == X
    assert read("400,410,kind\n" + ROWS * 3, header=1).features == X * 3
    assert read("a,b,x\nc,d,y\ne,f,x\n", header=0, label="3").labels == ["x", "y", "x"]
    assert read("a\tclass\n1,234\tx\n12\ty\n", decimal="point").features == [[1234], [12]]
    assert read("a\tclass\n1,234\tx\n12\ty\n", decimal="comma").features == [[1.234], [12]]
    assert read("a;class\n1.234,5;x\n1\xa0000;y\n", decimal="comma").features == [[1234.5], [1000]]
    assert read(CSV.replace("yes", "правда").encode("cp1251"), encoding="cp1251").labels[0] == "правда"


def test_a_table_of_words_keeps_its_first_row_unless_it_is_a_header(read):
    rows = "p,x,s\ne,x,y\ne,b,s\np,b,y\np,x,s\ne,x,s\n"
    assert read(rows, label="1").labels == read("kind,cap,s\n" + rows, label="kind").labels == list("peeppe")


def test_a_header_names_the_columns_though_each_row_ends_with_a_separator(read):
    assert read(HEADER + ROWS.replace("\n", ",\n"), drop=("width",)).features == [row[1:] for row in X]


def test_lines_are_counted_past_cells_that_hold_breaks(refusal):
    table = 'note,size,class\n"a\n\nb, c",1,x\n"' + "long " * 40_000 + '\n",2,y\nd,3z,x\n'
    assert "line 7, column 'size': '3z'" in refusal(table)


def test_times_of_day_do_not_make_a_table_libsvm(read):
    assert read("at,size,class\n2024-01-01 12:30,1,a\n2024-01-01 13:30,2,b\n", drop=("at",)).features == [
        [1],
        [2],
    ]


def test_categories_are_one_hot_in_sorted_order_and_in_their_columns_place(read):
    found = read('a,colour,b,class\n1,red,5,x\n2,"blue, dark",6,y\n3, RED,7,x\n4,red,8,y\n')
    assert found.features == [[1, 0, 1, 5], [2, 1, 0, 6], [3, 0, 1, 7], [4, 0, 1, 8]]
    assert (found.notes["one-hot"], found.notes["merged"]) == ("colour (2)", "'RED' with 'red'")


def test_short_codes_that_differ_in_case_are_not_merged_unasked(read, refusal):
    table = "gene,class\nAa,x\naa,y\nAa,y\n"
    assert "both 'aa' and 'Aa'" in refusal(table)
    assert read(table, categorical=("gene",)).features == [[1, 0], [0, 1], [1, 0]]


def test_numbers_become_categories_on_request(read, refusal):
    table = "doors,class\n2,x\n3,y\n5more,x\n"
    assert "categorical=doors" in refusal(table)
    assert read(table, categorical=("doors",)).features == np.eye(3).tolist()


def test_names_are_not_encoded_unasked(read, refusal):
    table = "name,size,class\n" + "".join(
        f"person {chr(97 + row)},{row / 2},{row % 2}\n" for row in range(26)
    )
    assert "drop=name" in refusal(table)
    assert np.shape(read(table, drop=("Name",)).features) == (26, 1)


def test_an_unnamed_column_is_an_index_only_if_it_counts_the_rows(read, understood):
    counting = read("".join(f"{row},{row / 4},{row % 2}\n" for row in range(1, 31)))
    assert (counting.features[0], counting.notes["dropped"]) == ([0.25], "column 1 (an index)")
    scattered = understood("".join(f"{row * row},{row / 4},{row % 2}\n" for row in range(1, 31)))
    assert scattered.features[0].tolist() == [1, 0.25]
    assert scattered.doubts == ("column 1 may be an identifier, not a feature: if so, say drop=1",)


@pytest.mark.parametrize("mark", ["?", "NA", "", "n/a", "NaN", " "])
def test_a_missing_value_is_refused_with_its_place_and_the_choices(read, refusal, mark):
    table = CSV.replace("45", mark)
    message = refusal(table)
    assert all(part in message for part in ("line 4, column 'height'", "missing=drop", "missing=mean"))
    assert read(table, missing="drop").features == [X[0], X[1], X[3]]


def test_a_missing_category_can_be_one_of_its_own(read, refusal):
    table = "colour,class\nred,x\n?,y\nblue,x\n"
    assert "missing=category" in refusal(table)
    assert (
        read(table, missing="category").features
        == read(table, missing="mean").features
        == [[0, 0, 1], [1, 0, 0], [0, 1, 0]]
    )
    assert read(table, missing="drop").features == [[0, 1], [1, 0]]


def test_a_missing_label_is_never_filled_in(read, refusal):
    table = CSV.replace("45,yes", "45,")
    assert "line 4, column 'class': the value is missing" in refusal(table, missing="mean")
    assert read(table, missing="drop").labels == ["yes", "no", "no"]


@pytest.mark.parametrize("label", ["smoker", " SMOKER", "2", "-2"])
def test_the_label_is_given_by_name_or_number(read, label):
    assert read("age,Smoker,ill\n30,no,1\n40,yes,0\n50,yes,1\n", label=label).labels == ["no", "yes", "yes"]


@pytest.mark.parametrize(
    ("table", "candidates"),
    [
        ("age,smoker,ill\n30,no,1\n40,yes,0\n50,yes,1\n", "smoker ('no'/'yes'), ill (0/1)"),
        ("sex,age,kind\n" + "0,1.5,0\n1,2.5,1\n0,3.5,2\n" * 3, "sex (0/1), kind (0/1/2)"),
        ("class,target,size\na,1,2\nb,0,3\n", "class ('a'/'b'), target (0/1)"),
    ],
)
def test_a_label_that_is_not_evident_is_asked_for(refusal, table, candidates):
    assert f"Candidates: {candidates}\n" in refusal(table)


def test_y_beside_x_is_a_coordinate(read):
    assert read("x,y,kind\n1,4,a\n2,5,b\n3,6,a\n").labels == ["a", "b", "a"]


def test_a_wrong_column_is_refused_with_the_nearest(refusal):
    assert "did you mean 'height'?" in refusal(CSV, drop=("heigth",))
    assert "numbered from 1 to 3" in refusal(CSV, label="0")
    assert "both the label and in drop=" in refusal(CSV, label="class", drop=("3",))
    assert "fits columns 1, 2" in refusal("a,a,class\n1,2,x\n3,4,y\n", drop=("a",))


@pytest.mark.parametrize(
    "labels",
    [
        "yes\nno\nyes\nno\n",
        "kind\nyes\nno\nyes\nno",
        "yes no yes no\n",
        "id,class\n1,yes\n2,no\n3,yes\n4,no\n",
    ],
)
def test_labels_may_be_kept_apart(read, saved, labels):
    found = read("1.5,20\n-2.25,30\n3.5,45\n0.75,10\n", labels=saved(labels))
    assert (found.features, found.labels) == (X, Y)


def test_labels_kept_apart_may_hold_spaces_and_must_match_the_rows(read, refusal, saved):
    assert read("1,2\n3,4\n", labels=saved("not spam\nis spam\n")).labels == ["not spam", "is spam"]
    assert "2 rows in" in refusal("1,2\n3,4\n", labels=saved("1\n0\n1\n"))
