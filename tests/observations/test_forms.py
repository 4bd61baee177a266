"""Tables of unusual forms, each written from simulated customers whose times are known."""

import datetime as dt
import re

import numpy as np
import openpyxl
import pytest

import labkit as lk

SEEDS = range(2)


@pytest.fixture
def read(tmp_path):
    def reader(header, rows, **options):
        mark = ";" if ";" in header else ","
        lines = [header, *(mark.join(map(str, row)) for row in rows)]
        (tmp_path / "t.csv").write_text("\n".join(lines), encoding="utf-8")
        return lk.read_observations(tmp_path / "t.csv", **options)

    return reader


def customers(seed, size=20, opening=31_000, gap=60, digits=0):
    """Rows of arrival, start and end at one server."""
    rng, free, rows = np.random.default_rng(seed), 0, []
    for arrival in opening + np.cumsum(rng.exponential(gap, size)):
        start = max(arrival, free)
        free = start + gap * (0.05 + rng.exponential(0.7))
        rows.append([arrival, start, free])
    return np.round(rows).astype(int) if digits == 0 else np.round(rows, digits)


def clock(t):
    return f"{t // 3600 % 24}:{t // 60 % 60:02}:{t % 60:02}"


def clocks(times):
    return [[clock(t) for t in row] for row in times]


def holds(found, *sittings, problems=0):
    gaps = np.concatenate([np.diff(np.sort(times[:, 0])) for times in sittings])
    services = np.concatenate([times[:, 2] - times[:, 1] for times in sittings])
    assert found.gaps == pytest.approx(gaps)
    assert np.sort(found.services) == pytest.approx(np.sort(services[services >= 0]))
    assert len(found.problems) == problems


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("date", ["99010{}", "1999-01-0{}", "0{}.01.1999"])
@pytest.mark.parametrize("header", ["line,date", "Касса,Дата", "Leitung,Day"])
def test_rows_grouped_by_line_are_one_stream(read, seed, date, header):
    rng = np.random.default_rng(seed)
    days = [rng.integers(3600, 82_000, (16, 1)) + np.array([0, 5, 90]) for _ in range(2)]
    rows = [
        [f"L{line}", date.format(day + 4), *row]
        for line in (0, 1)
        for day, times in enumerate(days)
        for row in clocks(sorted(times[line::2].tolist()))
    ]
    holds(read(header + ",arrival,start,end", rows), *days)


def test_times_that_start_again_with_an_unknown_column(read):
    first, second = customers(0), customers(1)
    rows = [[k, *row] for k, times in enumerate([first, second]) for row in clocks(times)]
    holds(read("desk,arrival,start,end", rows), np.vstack([first, second]))
    with pytest.raises(lk.ModelError, match=r'sitting="Runde".*sitting=False'):
        read("Runde,arrival,start,end", rows)
    holds(read("Runde,arrival,start,end", rows, sitting="Runde"), first, second)
    holds(read("Runde,arrival,start,end", rows, sitting=False), np.vstack([first, second]))
    dated = [[f"{k + 4}.3.2024", *row] for k, *row in rows]
    holds(read("Fecha,Llegada,Inicio,Fin", dated), first, second)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("write", "start", "end"),
    [
        (clock, "0:00:00", "0:00:00"),
        (clock, "12:00:00 AM", "00:00"),
        (clock, "0", "0"),
        (clock, "", "0:00:00"),
        (str, "0", "0"),
        (str, "-1", "-1"),
        (lambda t: 1_700_000_000 + t, "0", "0"),
        (lambda t: f"2024-03-04 {clock(t)}", "1970-01-01 0:00:00", "1970-01-01 0:00:00"),
    ],
)
def test_zeros_for_the_unserved(read, seed, write, start, end):
    times = customers(seed, opening=[31_000, 80_000][seed % 2])
    rows = [[write(t) for t in row] for row in times]
    for row in (0, 7, 8):
        rows[row][1:], times[row, 2] = [start, end], 0
    found = read("arrival,start,end", rows)
    holds(found, times, problems=3)
    assert found.waits.size == 17


def test_a_true_midnight_is_no_placeholder(read):
    times = np.array([[-90, -60, 0], [-50, 0, 40], [0, 40, 70], [20, 70, 95]]) + 86_400
    holds(read("arrival,start,end", clocks(times)), times)


def test_services_of_zero_are_none_unless_rounding_explains_them(read):
    times = customers(0)
    times[[3, 9, 12], 2] = times[[3, 9, 12], 1]
    found = read("arrival,service", [[clock(a), clock(e - s)] for a, s, e in times])
    assert (found.services.size, len(found.problems)) == (17, 3)
    coarse = customers(0, 200, gap=3, opening=0)
    holds(read("arrival,start,end", coarse), coarse)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("write", "unit", "scale"),
    [
        (lambda t: f"{t // 60}{t % 60:02}", "h:m", 60),
        (lambda t: f"{t // 60:02}{t % 60:02}", "m:s", 1),
        (lambda t: f"{t // 60}.{t % 60:02}", "h:m", 60),
        (lambda t: clock(t * 61).replace(":", ""), "h:m:s", 61),
    ],
)
def test_clocks_without_colons(read, seed, write, unit, scale):
    times = customers(seed, opening=520, gap=7)
    rows = [[write(t) for t in row] for row in times]
    with pytest.raises(lk.ModelError, match=f'units="{unit}"'):
        read("arrival,start,end", rows)
    holds(read("arrival,start,end", rows, units=unit), times * scale)
    holds(read("arrival,start,end", times), times)


def test_a_header_or_a_date_tells_a_clock_without_colons(read):
    times = customers(0, opening=520, gap=7)
    holds(read("arrival (hhmm),start,end", times // 60 * 100 + times % 60), times * 60)
    stamps = [["20240304" + clock(t * 60).replace(":", "").zfill(6) for t in row] for row in times]
    holds(read("arrival,start,end", stamps), times * 60)


def log(times, words, write=clock):
    events = [(t, k, step) for k, row in enumerate(times) for step, t in enumerate(row)]
    return [[write(t), k + 1, words[step]] for t, k, step in sorted(events)]


@pytest.mark.parametrize("order", [list, reversed, lambda rows: sorted(rows, key=lambda r: r[2])])
@pytest.mark.parametrize(
    ("header", "words"),
    [
        ("timestamp,case_id,activity", ["ARRIVED", "service_start", "departure"]),
        ("Время события;Талон;Что", ["пришёл", "начало обслуживания", "ушёл"]),
        ("时间,顾客编号,事件", ["到达", "开始服务", "离开"]),
        ("t (s),who,status", ["queued", "service", "done"]),
    ],
)
def test_a_row_per_event(read, header, words, order):
    times = customers(1)
    holds(read(header, order(log(times, words, str if "(s)" in header else clock))), times)


def test_a_log_whose_numbers_start_again_each_day(read):
    days = customers(0), customers(1)
    words = ["arrival", "start", "end"]
    rows = [
        [*row, f"2024-03-0{k + 1}"] for k, times in enumerate(days) for row in log(times, words)
    ]
    holds(read("time,ticket,event,date", rows), *days)


@pytest.mark.parametrize("header", ["time,customer,what", "Ora,Cliente,Evento"])
def test_unknown_events_are_named_by_arguments(read, header):
    times = customers(2)
    with pytest.raises(lk.ModelError, match="arrival="):
        read(header, log(times, "ASD"))
    holds(read(header, log(times, "ASD"), arrival="A", start="S", end="D"), times)


def test_a_log_without_customers_gives_only_arrivals(read):
    times = customers(2)
    rows = [[time, event] for time, _, event in log(times, ["arrival", "start", "end"])]
    with pytest.raises(lk.ModelError, match="service=False"):
        read("time,event", rows)
    assert read("time,event", rows, service=False).gaps == pytest.approx(np.diff(times[:, 0]))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("digits", "gap"), [(2, 3), (1, 3), (0, 60)])
def test_separate_rounding_is_no_problem_but_a_slip_is(read, seed, digits, gap):
    exact = customers(seed, 40, opening=0, gap=gap, digits=9)
    rows = np.round(np.column_stack([exact, np.diff(exact)]), digits)
    holds(read("arrival,start,end,wait,service", rows), rows)
    holds(
        read("arrival,end,service", rows[:, [0, 2, 4]]),
        rows * [1, 0, 0, 0, 0] + rows[:, [4]] * [0, 0, 1, 0, 0],
    )
    rows[5, 4] += 4 * 10.0**-digits
    assert [row for row, _ in read("arrival,start,end,wait,service", rows).problems] == [7]


def workbook(path, sheets):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the study"])
    for title, times in sheets.items():
        sheet = book.create_sheet(title)
        sheet.append(["Arrival", "Start", "End"])
        for row in times:
            sheet.append([dt.time(t // 3600, t // 60 % 60, t % 60) for t in row])
    book.save(path)
    return path


def test_a_sheet_per_day(tmp_path):
    first, second = customers(0), customers(1)
    second[2, 2] = 0
    path = workbook(tmp_path / "t.xlsx", {"Пн": first, "5 March": second, "Day 3": []})
    found = lk.read_observations(path)
    holds(found, first, second, problems=1)
    assert found.problems[0].row == 4 and "5 March" in found.problems[0].reason
    assert found.table.groupby("sheet").sitting.max().to_dict() == {"Пн": 0, "5 March": 1}
    holds(lk.read_observations(path, sheet=["5 March", "Пн"]), second, first, problems=1)
    with pytest.raises(lk.ModelError, match="Sheet 'Day 3'"):
        lk.read_observations(path, sheet=["Пн", "Day 3"])


@pytest.mark.parametrize("titles", [("Bank", "Post"), ("Desk 1", "Desk 2")])
def test_sheets_that_may_be_no_sittings(tmp_path, titles):
    path = workbook(tmp_path / "t.xlsx", dict(zip(titles, map(customers, SEEDS), strict=False)))
    with pytest.raises(lk.ModelError, match=r"sheet=\["):
        lk.read_observations(path)


@pytest.mark.parametrize(
    ("header", "write", "argument"),
    [
        ("arrival,service", lambda k, a, s, e, g: [g, e - s], 'gap="arrival"'),
        ("arrival,start,end", lambda k, a, s, e, g: [g, s - 31_000, e - 31_000], 'gap="arrival"'),
        ("interval,service", lambda k, a, s, e, g: [a, e - s], 'arrival="interval"'),
        ("arrival,service,end", lambda k, a, s, e, g: map(clock, [a, s, e]), 'start="service"'),
        ("arrival,start,end", lambda k, a, s, e, g: [a, s, e - s], 'service="end"'),
        ("arrival,start,end", lambda k, a, s, e, g: map(clock, [a, e, s]), 'end="end"'),
        ("arrival,start,end", lambda k, a, s, e, g: [a, s + 10_800, e + 10_800], 'start="start"'),
        ("arrival,moment,service", lambda k, a, s, e, g: [k, a, 2], 'arrival="arrival"'),
        ("arrival,end,duration", lambda k, a, s, e, g: [a, e, e - a], 'service="duration"'),
        ("time,count,service", lambda k, a, s, e, g: [clock(300 * k), g, 30], 'arrival="time"'),
        (
            "arrival,,end,,service",
            lambda k, a, s, e, g: [*divmod(a, 60), *divmod(e, 60), 1],
            'arrival="arrival"',
        ),
        ("gap,frequency", lambda k, a, s, e, g: [g, k % 4], 'gap="gap"'),
        ("gap,service", lambda k, a, s, e, g: [g / 60, e - s], 'units="min"'),
    ],
)
def test_an_implausible_reading_stops_with_an_argument_that_works(read, header, write, argument):
    times = customers(3)
    gaps = np.diff(times[:, 0], prepend=31_000)
    rows = [list(write(k, *row, gaps[k])) for k, row in enumerate(times)]
    with pytest.raises(lk.ModelError, match=re.escape(argument)):
        read(header, rows)
    assert read(header, rows, **dict([argument.replace('"', "").split("=")])).gaps.size


def test_a_code_among_the_durations_is_doubted(read):
    rows = [[clock(a), e - s] for a, s, e in customers(0)]
    rows[4][1] = rows[9][1] = 99_999
    assert [row for row, _ in read("arrival,service (s)", rows).problems] == [6, 11]


def test_a_row_typed_twice_is_doubted(read):
    times = customers(0)[[*range(20), 4]]
    holds(read("arrival,start,end", clocks(times)), times, problems=1)


def test_one_slip_does_not_hide_a_clock_without_colons(read):
    times = customers(1, opening=520, gap=7)
    rows = times // 60 * 100 + times % 60
    rows[4, 2] = 975
    with pytest.raises(lk.ModelError, match="units="):
        read("arrival,start,end", rows)
    assert [row for row, _ in read("arrival,start,end", rows, units="h:m").problems] == [6]


def test_nights_between_counts_of_seconds_since_1970(read):
    days = customers(0) + 1_700_006_400, customers(1) + 1_700_092_800
    holds(read("arrival,start,end", np.vstack(days)), *days)


@pytest.mark.parametrize("write", [clock, str])
def test_unheaded_columns(read, write):
    times = customers(0)
    rows = [[write(t) for t in row] for row in times]
    holds(read("arrival,start,end", [[*row, k % 3] for k, row in enumerate(rows)]), times)
    holds(read("arrival,start,end", [[k, *row] for k, row in enumerate(rows)]), times)
    holds(read("arrival,start,end", [[*rows[0], "", "mean", 3.5], *rows[1:]]), times)


def test_a_message_suggests_only_columns_that_could_serve(read):
    rows = [[k + 1, "Ann", clock(a), e - s, k % 2] for k, (a, s, e) in enumerate(customers(0))]
    header = "n,name,foo,bar,desk"
    for options, suggested in [
        ({}, {'arrival="foo"', 'gap="bar"'}),
        ({"arrival": "foo"}, {'service="bar"'}),
        ({"arrival": "fo"}, {'arrival="foo"'}),
    ]:
        with pytest.raises(lk.ModelError) as error:
            read(header, rows, **options)
        assert set(re.findall(r'\w+="\w+"', str(error.value))) == suggested
    assert read("n,service mode,arrival,service,desk", rows).services.size == 20
