# ruff: noqa: E501  (a table to a line, with " / " between its rows)
import datetime as dt
import random

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import labkit as lk
from labkit.observations import SYNTHETIC_TABLE

# Every table in SAME describes these four customers.
GAPS, SERVICES, WAITS = [30, 75, 15], [90, 45, 60, 30], [0, 60, 30, 75]
TIMES = [(0, 0, 90), (30, 90, 135), (105, 135, 195), (120, 195, 225)]
SECONDS = st.integers(0, 200)


@pytest.fixture
def read(tmp_path):
    def reader(text, encoding="utf-8", **options):
        (tmp_path / "t.csv").write_bytes(text.replace(" / ", "\n").encode(encoding))
        return lk.read_observations(tmp_path / "t.csv", **options)

    return reader


def table(header, write, start="2024-03-04 16:28:30", mark=","):
    """The four customers, with each instant written by a strftime format or a function."""
    zero = dt.datetime.fromisoformat(start)

    def cell(t):
        return write(t) if callable(write) else (zero + dt.timedelta(seconds=t)).strftime(write)

    return " / ".join([header, *(mark.join(map(cell, row)) for row in TIMES)])


def clock(t):
    return f"{t // 3600 % 24}:{t // 60 % 60:02}:{t % 60:02}"


def holds(found, gaps=GAPS, services=SERVICES, waits=WAITS):
    assert found.gaps.tolist() == pytest.approx(gaps)
    assert found.services.tolist() == pytest.approx(services)
    assert found.waits.tolist() == pytest.approx(waits)


HEADERS = [
    " ARRIVAL , Service Start ,service_END",
    "Arrival time,Time service begins,Departure time",
    "arrivalTime,startTime,endTime",
    "Joined queue,Called,Left",
    "Wait start,Wait end,Finished",
    "Time,Start,Stop",
    "Time in,Time served,Time out",
    "t_arr,t_start,t_end",
    "Время прихода,Начало обслуживания,Окончание обслуживания",
    "Пришёл,Начало,Ушёл",
    "Момент поступления,Время начала,Время ухода",
    "到达时间,开始服务时间,服务结束时间",
    "顾客到达时刻,服务开始,离开时刻",
    "Arrivals at the bank, start of term / Observer:,A. /  / Arrival,Start,End",
    "Bank / Servers,3 / Arrival,Start,End / hh:mm:ss,hh:mm:ss,hh:mm:ss",
    "Arrival,Service, / ,start,end",
]
FORMATS = [
    "%H.%M.%S",
    "%H-%M-%S",
    "%I:%M:%S %p",
    "%H：%M：%S",
    "%H:%M:%S.000",
    "'%H:%M:%S",
    "%H时%M分%S秒",
    "%Y-%m-%d %H:%M:%S",
    "%Y-%m-%dT%H:%M:%SZ",
    "%Y-%m-%dT%H:%M:%S+03:00",
    "%d.%m.%Y %H:%M:%S",
    "%d/%m/%y %H:%M:%S",
    "%m/%d/%Y %I:%M:%S %p",
    "%d %b %Y %H:%M:%S",
    '"%B %d, %Y, %H:%M:%S"',
    "%Y年%m月%d日 %H:%M:%S",
]
SAME = [
    *(table(header, "%H:%M:%S") for header in HEADERS),
    *(table("arrival,start,end", form) for form in FORMATS),
    *(table("arrival,start,end", form, "2024-03-04 23:59:15") for form in FORMATS),
    table("arrival,start,end", "%I:%M:%S", "2024-03-04 12:59:15"),
    table("arrival,start,end", "下午%I:%M:%S", "2024-03-04 12:59:15"),
    table("arrival,start,end", "%d марта %H:%M:%S"),
    table("arrival,start,end", str),
    table("arrival,start,end", lambda t: f"{(59_313 + t) / 86_400:.9f}"),
    table("arrival,start,end", lambda t: f"{45_355 + (86_353 + t) / 86_400:.9f}"),
    table("arrival,start,end", lambda t: str(1_700_000_000 + t)),
    table("arrival;start;end", lambda t: f"{t},5", mark=";"),
    table("arrival;start;end", lambda t: f"{t + 900:,.1f}".replace(",", "\u00a0"), mark=";"),
    table("arrival;start;end", lambda t: f"{t + 950:,}" + ".0" * (t < 50), mark=";"),
    table("arrival (mm:ss),start,end", lambda t: f"{t // 60}:{t % 60:02}"),
    table("arrival,start,end", lambda t: f"{t // 60:02}:{t % 60:02}.25"),
    table("arrival,start,end", lambda t: clock(t + 3540).removeprefix("0:")),
    table("arrival,start,end", lambda t: clock(t + 36_000).removesuffix(":00")),
    table("arrival,start,end", lambda t: f"{t // 60} мин {t % 60} с"),
    "arrival,service,end / 0,90,90 / 30,45,135 / 105,60,195 / 120,30,225",
    "arrival,wait,end / 0,0,90 / 30,60,135 / 105,30,195 / 120,75,225",
    "gap,start,end / ,0,90 / 30,90,135 / 75,135,195 / 15,195,225",
    "gap,service,end / 0,90,90 / 30,45,135 / 75,60,195 / 15,30,225",
    "Интервал, с;Ожидание, с;Обслуживание, мин / 0;0;1,5 / 30;60;0,75 / 75;30;1 / 15;75;0,5",
    "到达间隔（秒）,等待时间（秒）,服务时间（分钟） / -,0,1.5 / 30,60,.75 / 75,30,1 / 15,75,0.5",
    "arrival,start,service (min) / 9:00:00,9:00:00,1:30 / 9:00:30,9:01:30,0:45 / "
    "9:01:45,9:02:15,1:00 / 9:02:00,9:03:15,0:30",
    "No,Arrival no,arrival,wait,service,Service type,Queue length / 1,1,9:00:00,0,1m30s,a,0 / "
    "2,2,9:00:30,60,45 s,b,1 / 3,3,9:01:45,30,1 min,a,1 / 4,4,9:02:00,75,30,a,2",
    "arrival,start,end,service,wait / 9:00:00,9:00:00,9:01:30,1.5,0:00 / 9:00:30,9:01:30,9:02:15,"
    "0.8,1:00 / 9:01:45,9:02:15,9:03:15,1,0:30 / 9:02:00,9:03:15,9:03:45,0.5,1:15",
]


@pytest.mark.parametrize("text", SAME, ids=lambda text: text[:60])
def test_however_it_is_typed_the_result_is_the_same(read, text):
    found = read(text)
    holds(found)
    assert found.problems == []


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        (HEADERS[8], "cp1251"),
        (HEADERS[10], "gbk"),
        (HEADERS[10], "utf-16"),
        (HEADERS[0], "utf-8-sig"),
    ],
)
def test_encodings(read, header, encoding):
    holds(read(table(header, "%H:%M:%S"), encoding))


@pytest.mark.parametrize("kind", ["time", "datetime", "timedelta", "date and time"])
def test_xlsx_with_real_time_cells_passing_midnight(tmp_path, kind):
    book, zero = openpyxl.Workbook(), dt.datetime(2024, 3, 4, 23, 59, 15)
    book.active.append(["Read me"])
    sheet = book.create_sheet("data")
    sheet.append(["Arrival", "Start", "End", "Date" if kind == "date and time" else None])
    for row in TIMES:
        spans = [dt.timedelta(seconds=t) for t in row]
        moments = [zero + span for span in spans]
        cells = {"datetime": moments, "timedelta": spans}.get(kind, [m.time() for m in moments])
        sheet.append([*cells, moments[0].date() if kind == "date and time" else None])
    book.save(tmp_path / "t.xlsx")
    holds(lk.read_observations(tmp_path / "t.xlsx"))
    book.copy_worksheet(sheet)
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(lk.ModelError, match='sheet="data"'):
        lk.read_observations(tmp_path / "t.xlsx")
    holds(lk.read_observations(tmp_path / "t.xlsx", sheet="data Copy"))


@pytest.mark.parametrize(
    "text",
    [
        "date,arrival / 4.3.2024,23:59:50 / 5.3.2024,0:00:10 / 5.3.2024,23:59:45 / 6.3.2024,0:00:15",
        "date,arrival / 4.3.2024,23:59:50 / 4.3.2024,0:00:10 / 5.3.2024,23:59:45 / 5.3.2024,0:00:15",
        "date,arrival / 3/4/24,23:59:50 / 3/5/24,0:00:10 / 3/6/24,9:00:00 / 3/6/24,9:00:30",
        "arrival / 2024-03-04 9:00:00 / 2024-03-04 9:00:20 / 2024-03-05 9:00:00 / 2024-03-05 9:00:30",
        "Day 1 / arrival / 9:00:00 / 9:00:20 / Day 2 / 9:00:05 / 9:00:35",
        "arrival / 4.3.2024 / 9:00:00 / 9:00:20 / 5.3.2024 / 9:00:05 / 9:00:35",
        "day,arrival / Tue,9:00:00 / ,9:00:20 / Fri,9:00:05 / ,9:00:35",
        "session,arrival / 10,9:00:05 / 9,23:59:50 / 10,9:00:35 / 9,0:00:10",
        "day,shift,arrival / 1,am,9:00:00 / 1,AM,9:00:20 / 1,pm,9:30:00 / 1,pm,9:30:30",
        "date,session,arrival / 4.3.24,1,23:59:50 / 5.3.24,1,0:00:10 / 7.3.24,1,9:00:00 / 7.3.24,1,9:00:30",
        "дата,приход / 4 марта,5 / 4 марта,25 / 5 марта,7 / 5 марта,37",
        "日期,间隔 / 2024/3/4, / 2024/3/4,20 / 2024/3/5,0 / 2024/3/5,30",
    ],
)
def test_no_gap_spans_two_sittings(read, text):
    found = read(text)
    assert (found.gaps.tolist(), found.problems) == ([20, 30], [])
    assert found.table.sitting.tolist() == [0, 0, 1, 1]


@given(
    st.lists(
        st.lists(st.tuples(SECONDS, SECONDS, st.integers(1, 200)), min_size=2, max_size=12),
        min_size=1,
        max_size=3,
    ),
    st.sampled_from([0, 32_400, 86_300]),
    st.sampled_from(["session", "date", "true date"]),
    st.integers(0, 99),
)
def test_any_order_of_rows_gives_back_the_customers(tmp_path_factory, days, opening, label, seed):
    lines, expected = [], []
    for day, customers in enumerate(days):
        arrivals = (opening + np.cumsum([gap for gap, _, _ in customers])).tolist()
        rows = sorted((t, w, s) for t, (_, w, s) in zip(arrivals, customers, strict=True))
        expected += [[day, t - arrivals[0], w, s] for t, w, s in rows]
        for t, w, s in rows:
            date = f"2024-03-{2 * day + 1 + (t // 86_400 if label == 'true date' else 0):02}"
            lines.append(f"{day if label == 'session' else date},{clock(t)},{clock(t + w)},{s}")
    random.Random(seed).shuffle(lines)
    path = tmp_path_factory.mktemp("shuffled") / "t.csv"
    path.write_text("\n".join([f"{label},arrival,start,service (s)", *lines]), encoding="utf-8")
    found = lk.read_observations(path)
    assert found.table[["sitting", "arrival", "wait", "service"]].to_numpy().tolist() == expected
    assert all(reason.endswith(("usual ones; kept", "row; kept")) for _, reason in found.problems)


def test_a_log_of_several_days_without_dates_runs_on(read):
    found = read("arrival / " + " / ".join(clock(t) for t in range(40_000, 300_000, 1000)))
    assert set(found.gaps) == {1000}


def test_times_of_day_to_the_minute(read):
    found = read("arrival,start,end / 09:05,09:05,09:08 / 09:07,09:08,09:12")
    holds(found, [120], [180, 240], [0, 60])
    assert "9:05 are read as hours:minutes" in found.notes[0]


def test_plain_numbers_keep_their_unit(read):
    found = read("Gap (min),Service (min) / 2,1.5 / 3,0.125")
    holds(found, [2, 3], [1.5, 0.125], [])
    assert (found.unit, read("gap,service / 2,1").unit) == ("min", "")


def test_rounding_makes_no_wait_negative(read):
    found = read("gap,start,end / 0.1,0.1,0.2 / 0.2,0.3,0.5")
    assert (found.waits.tolist(), found.problems) == ([0, 0], [])


@pytest.mark.parametrize(
    ("text", "words", "options", "gaps", "services"),
    [
        ("arrival,came,service / 0,1,2 / 5,7,3", "'came'.*arrival=", {"arrival": "CAME"}, [6], [2, 3]),
        ("time,time,service / 0,1,2 / 5,7,3", 'arrival="A"', {"arrival": "B"}, [6], [2, 3]),
        ("foo,service / 0,2 / 5,3", 'arrival="foo"', {"arrival": "foo"}, [5], [2, 3]),
        ("gap,foo / 4,2 / 5,3", "service=", {"service": "foo"}, [4, 5], [2, 3]),
        ("gap,foo / 4,2 / 5,3", "service=False", {"service": False}, [4, 5], []),
        ("0,2 / 5,3", "letter", {"arrival": "A", "service": "B"}, [5], [2, 3]),
        ("arrival,service / 0:10,0:20 / 1:30,1:00", "0:10 in row 2.*units=", {"units": "m:s"}, [80], [20, 60]),
        ("arrival,service / 0:10,0:20 / 1:30,1:00", "h:m", {"units": "h:m"}, [4800], [1200, 3600]),
        ("arrival,service / 9:00:00,1:30 / 9:01:10,45", '{"service": "m:s"}', {"units": "m:s"}, [70], [90, 45]),
        ("arrival,service / 9:00:00,1:30 / 9:02:00,0:45", "units=", {"units": "m:s"}, [120], [90, 45]),
        ("arrival,service / 9:00,1:30 / 9:02,0:45", "units=", {"units": {"service": "m:s"}}, [120], [90, 45]),
        ("arrival,service / 23:59:30,1:30 / 0:00:10,0:45", "units=", {"units": "m:s"}, [40], [90, 45]),
        ("arrival,service / 9:00:00,1:30:00 / 9:01:10,0:45:00", "whole minutes", {"units": {"service": "m:s"}}, [70], [90, 45]),
        ("arrival,service / 9:00,3 / 9:02,4", '"min"', {"units": "min"}, [120], [180, 240]),
        ("gap;service / 900;2 / 1,250;3", "1,250 in row 3.*decimal=", {"decimal": "."}, [900, 1250], [2, 3]),
        ("gap;service / 900;2 / 1.250;3", "decimal=", {"decimal": "."}, [900, 1.25], [2, 3]),
        ("run,gap,service / 1,4,1 / 2,5,2 / 3,9,3", "sitting=False", {"sitting": False}, [4, 5, 9], [1, 2, 3]),
    ],
)  # fmt: skip
def test_a_doubt_names_the_argument_that_settles_it(read, text, words, options, gaps, services):
    with pytest.raises(lk.ModelError, match=words):
        read(text)
    holds(read(text, **options), gaps, services, [])


def test_each_doubtful_row_is_listed_under_its_number(read):
    found = read(
        "Bank /  / no,arrival,start,end,service / 1,9:00:00,9:00:00,9:01:00,60 / "
        "2,9:00:10,9:00:05,9:00:25,20 / 3,9:00:20,9:02:00,9:01:50, / 4,9:00:30,9:02:00,,30 /  / "
        "5,,9:03:00,9:03:40,40 / 6,9:00:50,<b>,9:05:00, / 7,9:01:00,9:05:00,9:05:50,55 / "
        "no,arrival,start,end,service / 8,9:01:10,9:06:00,9:06:10,10,5 / Average,,,,35"
    )
    words = {
        5: "negative wait, -5 s",
        6: "ends before it starts, -10 s",
        7: "end cell is empty; the written service is used",
        9: "arrival cell is empty",
        10: "'<b>' is not a time",
        11: "written as 55 s, but the times give 50 s",
        12: "left out",
        13: "more cells",
        14: "summary",
    }
    assert [problem.row for problem in found.problems] == list(words)
    assert all(words[row] in reason for row, reason in found.problems)
    holds(found, [10, 10, 10, 20, 10, 10], [60, 20, 30, 40, 50, 10], [0, -5, 100, 90, 240, 290])
    assert found.columns == {"arrival": "arrival", "start": "start", "end": "end"}
    assert "<b>'" not in found._repr_html_()


def test_a_written_gap_is_checked_and_simultaneous_arrivals_pass(read):
    found = read("arrival,gap,service / 0,0,1 / 7,7,9 / 7,0,2 / 12,6,1")
    assert found.problems == [(5, "the gap is written as 6, but the times give 5")]


def test_a_slip_in_a_label_is_noticed(read):
    found = read("session,arrival / 1,0 / #N/A,3 / 1,9 / ,12 / 1,14")
    assert [row for row, _ in found.problems] == [3, 5]


def test_summaries_are_told_from_customers(read):
    found = read("name,gap,service / Max,1,2 / Min,3,4 / Mean,2,3 / Max,3,4")
    assert (found.services.tolist(), [row for row, _ in found.problems]) == ([2, 4], [4, 5])


def test_unmarked_sittings_are_noticed(read):
    morning = [clock(32_400 + 20 * i) for i in range(6)]
    later = read(" / ".join(["arrival", *morning, "15:00:00", "15:00:20"]))
    assert (set(later.gaps), later.problems[0].row) == ({20}, 8)
    again = read(" / ".join(["arrival", *morning, *morning]))
    assert [(row, "sitting=" in reason) for row, reason in again.problems] == [(8, True)]


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("", {}, "is empty"),
        ("arrival,service", {}, "no rows of times"),
        ("arrival,service / soon,3", {}, "such as 'soon'"),
        ("arrival,start,end / 9:00:00,3,5", {}, "clock times, but 'start'"),
        ("gap / 1", {"service": "speed"}, "service='speed' names no column"),
        ("gap / 1", {"service": "gap", "wait": "gap"}, "two roles"),
        ("gap / 1", {"service": 2}, "service must be"),
        ("gap / 1", {"units": "weeks"}, "units must be"),
        ("gap / 1", {"decimal": ";"}, "decimal must be"),
        ("gap / 1", {"sheet": "x"}, "names no sheet"),
    ],
)
def test_refusals(read, text, options, words):
    with pytest.raises(lk.ModelError, match=words):
        read(text, **options)


CELLS = [
    "",
    "-",
    "x",
    "0",
    "7",
    "-3",
    "1,5",
    "1.250",
    "1e999",
    "1:30",
    "45:10",
    "9:00:00",
    "23:59:59",
]
CELLS += ["2024-03-04", "31/02/2024 9:00", "2024-03-05 0:00:01", "2 min", "total"]
NAMES = ["arrival", "start", "end", "gap", "wait", "service (min)", "service", "date", "session"]


@pytest.mark.filterwarnings("error")
@given(st.lists(st.sampled_from(NAMES), min_size=1, max_size=5, unique=True), st.data())
def test_any_table_is_read_or_clearly_refused(tmp_path_factory, names, data):
    row = st.lists(st.sampled_from(CELLS), min_size=len(names), max_size=len(names))
    rows = [names, *data.draw(st.lists(row, max_size=4))]
    path = tmp_path_factory.mktemp("any") / "t.csv"
    path.write_text("\n".join(map(";".join, rows)), encoding="utf-8")
    try:
        found = lk.read_observations(path)
    except lk.ModelError:
        return
    assert (found.gaps >= 0).all() and (found.services >= 0).all()
    listed = {problem.row for problem in found.problems}
    assert set(found.table.index[found.table.wait < 0]) <= listed
    assert repr(found)


def test_the_shipped_table_says_that_it_is_synthetic_and_holds_three_slips():
    assert SYNTHETIC_TABLE.read_text(encoding="utf-8").startswith("Synthetic")
    assert [row for row, _ in lk.read_observations(SYNTHETIC_TABLE).problems] == [60, 206, 313]
