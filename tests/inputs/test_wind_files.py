"""One wind climate and one power curve, in the many forms in which they are saved."""

import os
import threading
import warnings
from pathlib import Path

import netCDF4
import numpy as np
import openpyxl
import pytest
from scipy import integrate, stats

from owlgrid import read_farm_output, read_power_curve, read_wind_speeds
from owlgrid.v1.wind_pb2 import BuildWindScenariosRequest
from tests.support.command import Command

pytestmark = pytest.mark.filterwarnings("ignore::owlgrid.InputWarning")

FILES = Path(__file__).parent / "files" / "wind"
CURVE = [3, 5, 7, 9, 11, 25], [0, 0.1, 0.32, 0.7, 1, 1]

NAMES, ANGLES = ["N", "E", "S", "W"], [0, 90, 180, 270]
SCALES, SHAPES, SHARES = [6, 8.5, 12, 13], [1.8, 2.2, 2.4, 2.3], np.array([0.1, 0.15, 0.3, 0.45])
FITS = [stats.weibull_min(k, scale=a) for a, k in zip(SCALES, SHAPES, strict=True)]
LOWER = np.arange(36)
# By speed and sector: the shares within each sector, and those of the whole year.
WITHIN = np.array([fit.cdf(LOWER + 1) - fit.cdf(LOWER) for fit in FITS]).T
JOINT = WITHIN * SHARES
COUNTS = np.round(JOINT.sum(axis=1) * 52_560).astype(int)
CENTRES, RANGES = LOWER + 0.5, [f"{low}-{low + 1}" for low in LOWER]


def output(speeds):
    return np.interp(speeds, *CURVE, left=0, right=0)


def expected_of(fits):
    means = [integrate.quad(lambda v, f=fit: f.pdf(v) * output(v), 3, 25)[0] for fit in fits]
    return SHARES @ means


TRUE = expected_of(FITS)


def capacity_factor(path, **options):
    wind = read_wind_speeds(path, **options)
    return np.average(output(wind.speeds_m_s), weights=wind.weights or None)


def told(function, *args, **kwargs):
    with warnings.catch_warnings(record=True, action="always") as caught:
        return function(*args, **kwargs), " ".join(str(each.message) for each in caught)


def rows_of(header, *columns):
    return [header, *zip(*columns, strict=True)]


def text_of(rows, delimiter=","):
    def shown(cell):
        text = f"{cell:.6g}" if isinstance(cell, float) else str(cell)
        text = text.replace(".", ",") if delimiter == ";" else text
        return f'"{text}"' if delimiter in text else text

    return "\n".join(delimiter.join(map(shown, row)) for row in rows)


def transposed(rows):
    return list(zip(*rows, strict=True))


@pytest.mark.parametrize(
    ("name", "right", "within"),
    [
        ("histogram.csv", 0.655, 5e-4),
        ("by-sector.csv", 0.665, 5e-4),
        ("sector-weibull.csv", 0.665, 3e-3),
        ("mast.tab", 0.665, 5e-3),
        ("series.nc", 0.639, 5e-4),
        ("with-height.csv", 0.639, 5e-4),
    ],
)
def test_capacity_factors_of_sample_files(client, name, right, within):
    request = BuildWindScenariosRequest(
        power_curve=read_power_curve(FILES / "curve.csv"),
        wind_speeds=read_wind_speeds(FILES / name),
    )
    assert client.build_wind_scenarios(request).capacity_factor == pytest.approx(right, abs=within)


SPEED = "Wind speed (m/s)"
PERCENT = COUNTS / COUNTS.sum() * 100
HISTOGRAMS = [
    *(
        rows_of([SPEED, heading], CENTRES, COUNTS)
        for heading in (
            *("Count", "N", "Samples", "Number of 10-min records", "Occurrences", "Hours per year"),
            *("Häufigkeit", "Observed frequency (‰)", "Time (h)", "Total", "No. of data points"),
        )
    ),
    rows_of([SPEED, "%"], CENTRES, PERCENT),
    rows_of([SPEED, "Time (%)"], CENTRES, PERCENT),
    rows_of(["No", SPEED, "Count", "Frequency (%)"], LOWER + 1, CENTRES, COUNTS, PERCENT.round(1)),
    rows_of([SPEED, "Cumulative frequency", "Count"], CENTRES, PERCENT.cumsum(), COUNTS),
    rows_of(["Year", SPEED, "Count"], [2020] * 36, CENTRES, COUNTS),
    rows_of(["Bin centre (knots)", "Count"], CENTRES * 3600 / 1852, COUNTS),
    rows_of(["Speed bin (m/s)", "Count"], ["<1", *RANGES[1:-1], ">35"], COUNTS),
    rows_of(["ws", "count"], [f"({low}, {low + 1}]" for low in LOWER], COUNTS),
    rows_of(["Bin", "From (m/s)", "To (m/s)", "Count"], LOWER + 1, LOWER, LOWER + 1, COUNTS),
    rows_of(["Bin upper limit (km/h)", "Count"], (LOWER + 1) * 3.6, COUNTS),
    rows_of(["ws_min", "ws_max", "freq"], LOWER, [*LOWER[1:], 999], PERCENT),
    rows_of(
        ["wd", "ws", "n"], np.tile(ANGLES, 36), CENTRES.repeat(4), (JOINT.ravel() * 1e5).round()
    ),
]
# A list of each direction and speed that has occurred.
PAIRS = zip(np.tile(ANGLES, 36), CENTRES.repeat(4), (JOINT.ravel() * 1e5).round(), strict=True)
HISTOGRAMS.append([["direction", "ws", "n"], *(pair for pair in PAIRS if pair[2])])
BY_SECTOR = [
    rows_of([SPEED, *NAMES], CENTRES, *JOINT.T * 100),
    rows_of([*NAMES[::-1], SPEED], *JOINT.T[::-1], [f"{each:.2E}" for each in CENTRES]),
    rows_of([SPEED, "S0", "S1", "S2", "S3"], CENTRES, *JOINT.T),
    rows_of([SPEED, *(f"{angle} deg (%)" for angle in ANGLES)], CENTRES, *JOINT.T),
    rows_of(["", *ANGLES], RANGES, *JOINT.T),
    rows_of(["Speed", "315-45", "45-135", "135-225", "225-315"], RANGES, *JOINT.T),
    rows_of(["km/h", *(f"{angle}°" for angle in ANGLES)], CENTRES * 3.6, *JOINT.T),
    rows_of([SPEED, *(f"Sector {n}" for n in (1, 2, 3, 4))], CENTRES, *JOINT.T),
    rows_of([SPEED, *(f"{name} (%)" for name in NAMES)], CENTRES, *JOINT.T * 100),
    rows_of(["From", "To", *NAMES], LOWER, LOWER + 1, *JOINT.T),
    [
        *rows_of([SPEED, *NAMES, "Total"], CENTRES, *JOINT.T * 100, JOINT.sum(1) * 100),
        ["Total", *SHARES * 100, 100],
    ],
    [*rows_of([SPEED, *NAMES], CENTRES, *WITHIN.T * 1000), ["Frequency (%)", *SHARES * 100]],
    rows_of([SPEED, *NAMES, "All"], CENTRES, *WITHIN.T * 100, PERCENT),
]
MEANS = [fit.mean() for fit in FITS]
WEIBULLS = [
    rows_of(
        ["Sector", "A (m/s)", "k", SPEED, "Frequency (%)"],
        NAMES,
        SCALES,
        SHAPES,
        MEANS,
        SHARES * 100,
    ),
    rows_of(["wd", "sector_probability", "weibull_a", "weibull_k"], ANGLES, SHARES, SCALES, SHAPES),
    rows_of(["Month", "c", "k", SPEED, "Time (%)"], range(1, 5), SCALES, SHAPES, MEANS, SHARES),
    rows_of(["f", "Scale (km/h)", "Shape"], SHARES, np.array(SCALES) * 3.6, SHAPES),
    rows_of(["Direction", "Mean wind speed", "k", "Freq"], ANGLES, MEANS, SHAPES, SHARES),
    [
        *rows_of(["", "Weibull-A", "Weibull-k", "f (%)"], NAMES, SCALES, SHAPES, SHARES * 100),
        ["All", 5, 2, 100],
    ],
]


@pytest.mark.parametrize("delimiter", [",", ";"])
@pytest.mark.parametrize(
    "rows", [*HISTOGRAMS, *BY_SECTOR, *WEIBULLS, *map(transposed, [*BY_SECTOR, *WEIBULLS])]
)
def test_every_table_of_one_climate_gives_its_capacity_factor(write, rows, delimiter):
    title = [["Mast 1"], []] if delimiter == ";" else []
    path = write(text_of([*title, *rows], delimiter))
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert capacity_factor(path) == pytest.approx(TRUE, abs=1e-3)
    weighty = [str(each.message) for each in caught if each.message.changes_answer]
    assert [text for text in weighty if "weighted each speed" not in text] == []


def test_numbered_sectors_are_told_from_speeds_by_the_first_heading(write):
    across = rows_of([SPEED, 1, 2, 3, 4], LOWER + 1, *JOINT.T)
    down = transposed([["Sector", 1, 2, 3, 4], *across[1:]])
    for rows in across, down:
        wind = read_wind_speeds(write(text_of(rows)))
        assert wind.speeds_m_s == list(LOWER + 1)
        assert wind.weights == pytest.approx(JOINT.sum(1), rel=1e-4)


def test_a_wide_bin_is_spread_over_its_range(write):
    assert capacity_factor(write("speed,count\n0-10,1")) == pytest.approx(0.2315, abs=1e-4)


def test_mean_speeds_by_sector_are_spread_with_a_warning(write):
    path = write(text_of(rows_of(["Sector", SPEED, "Frequency"], NAMES, MEANS, SHARES)))
    found, said = told(capacity_factor, path)
    rayleighs = [stats.rayleigh(scale=mean / np.sqrt(np.pi / 2)) for mean in MEANS]
    assert found == pytest.approx(expected_of(rayleighs), abs=1e-4)
    assert "with a Weibull k of 2" in said
    one_speed = write(text_of(rows_of(["wd", "ws", "freq"], ANGLES, [9] * 4, SHARES)))
    assert capacity_factor(one_speed) == pytest.approx(0.7)


def test_a_workbook_names_the_sheets_that_are_not_read(tmp_path, refused):
    book, path = openpyxl.Workbook(), tmp_path / "wind.xlsx"
    book.active.append(["Made up"])
    for name in "100 m", "150 m":
        page = book.create_sheet(name)
        for row in BY_SECTOR[0]:
            page.append(list(row))
        book.save(path)
        if name == "100 m":
            assert "sheets not used: 'Sheet'" in told(capacity_factor, path)[1]
    assert "choose as in wind.xlsx#100 m" in refused(read_wind_speeds, path)
    assert capacity_factor(f"{path}#150 m") == pytest.approx(TRUE, abs=1e-3)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (rows_of([SPEED, "Mast 2"], CENTRES, COUNTS), "the one of 'Mast 2' that has it"),
        (
            rows_of([SPEED, "Cumulative frequency"], CENTRES, COUNTS.cumsum()),
            "no column 'frequency'",
        ),
        (rows_of([SPEED, "N", "Oost", "Zuid"], CENTRES, *JOINT.T[:3]), "no column 'frequency'"),
        (rows_of([SPEED, "Time"], CENTRES, COUNTS), "the one of 'Time' that has it"),
        (rows_of([SPEED], RANGES), "no column 'frequency'"),
        (rows_of([SPEED, "Count", "Hours"], CENTRES, COUNTS, COUNTS[::-1]), "keep one"),
        (rows_of([SPEED, *NAMES], CENTRES, *WITHIN.T), "add each sector's own 'Frequency'"),
        (rows_of([SPEED, *NAMES], CENTRES, *-JOINT.T), "row 2, column 2: '-0.0"),
        (rows_of(["Speed (Bft)", *NAMES], CENTRES, *JOINT.T), "unit 'bft' is not known"),
        (rows_of(["Sector", "A", "k"], NAMES, SCALES, SHAPES), "add each one's 'Frequency'"),
        (rows_of(["Sector", "A", "k", "f"], "NNSS", SCALES, SHAPES, SHARES), "a sector twice"),
        (rows_of(["Sector", "Mean speed"], NAMES, MEANS), "add each one's 'Frequency'"),
        (rows_of(["A", "k", "f"], ["n/a", 9], [2, 2], [1, 1]), "'n/a' is not a number"),
        (rows_of([SPEED, "Count"], CENTRES, COUNTS * 0), "its frequencies are all 0"),
        (rows_of(["A", "k"], [10], [210]), "are no Weibull fit"),
        (rows_of(["A (Bft)", "k"], [5], [2]), "unit 'bft' is not known"),
        (rows_of(["time", "WS 100m (Bft)"], [0], [5]), "not known"),
        (rows_of(["time", "WS_100m_max"], [0], [5]), "needs a header"),
    ],
)
def test_tables_that_could_be_misread_are_refused(write, refused, rows, words):
    assert words in refused(read_wind_speeds, write(text_of(rows)))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([*BY_SECTOR[0], ["Other", 1, 2, 3, 4]], "rows not used: 38"),
        ([*BY_SECTOR[0], *BY_SECTOR[0]], "rows not used: 39, 40"),
        (WEIBULLS[0], "columns not used: 'Wind speed (m/s)'"),
        ([["time", "ws", "gust"], [0, 5, 9]], "'gust'"),
        ([["time", "ws", "count", "height"], [0, 5, 9, 2]], "'count', 'height'"),
        ([["time", "WS10m"], [0, 5]], "from a height of 10 m"),
        ([["time", "u10", "v10"], [0, 5, 1]], "from a height of 10 m"),
        (rows_of([SPEED], CENTRES), "each counts equally"),
        (
            rows_of(["wd", "ws", "freq"], np.tile(ANGLES, 36), CENTRES.repeat(4), WITHIN.ravel()),
            "all sectors count equally",
        ),
    ],
)
def test_what_is_left_out_or_doubtful_is_told(write, rows, words):
    assert words in told(read_wind_speeds, write(text_of(rows)))[1]


@pytest.mark.parametrize(
    ("heading", "value"),
    [
        *((text, 10) for text in ("wind_speed_120m (m/s)", "WS100", "WS-100", "WS50m_m/s")),
        *((text, 10) for text in ("Spd80mN", "Wind speed at 99.5 m [m/s]", "100m wind speed")),
        *((text, 10) for text in ("Speed (100 m)", "Mean wind speed", "Ch1_Anem_80.00m_N_Avg_m/s")),
        ("wind_speed_100m (km/h)", 36),
        ("Wind speed (km/h) at 100 m", 36),
        ("ws_100m_kmh", 36),
    ],
)
def test_a_heading_may_give_its_height(write, heading, value):
    wind = read_wind_speeds(write(f"time,{heading},WD100,WS100_std\n0:00,{value},270,1"))
    assert wind.speeds_m_s == pytest.approx([10])


def test_of_several_heights_that_of_a_hub_is_read(write):
    path = write("time,WS 40m,WS 150m,WS 500m,u100,v100\n0:00,1,2,3,3,4")
    wind, said = told(read_wind_speeds, path)
    assert wind.speeds_m_s == [2]
    assert "took speeds from 'WS 150m'" in said
    assert read_wind_speeds(path, column="WS 40m").speeds_m_s == [1]
    assert read_wind_speeds(path, column="u100").speeds_m_s == [5]
    wind, said = told(read_wind_speeds, write("time,height,ws\n0,50,1\n0,120,2\n1,50,3\n1,120,4"))
    assert wind.speeds_m_s == [2, 4]
    assert "left out 2 rows at another height than 120 m: 2, 4" in said


def test_a_plain_series_earns_no_warning():
    assert told(read_wind_speeds, FILES / "with-height.csv")[1] == ""


def test_the_command_groups_its_warnings(write, tmp_path, server_address):
    path = write("time,WS10m,wd\n0:00,9,270")
    command = Command(tmp_path, server_address)
    done = command("wind", "--power-curve", FILES / "model.wtg", "--speeds", path)
    assert "Capacity factor 70.0%" in done.stdout
    marks = "These can change the answer", "a height of 10 m", "For information", "'wd'"
    places = [done.stderr.index(mark) for mark in marks]
    assert places == sorted(places)


def test_a_series_is_not_weighted_by_its_count_of_samples(write):
    wind = read_wind_speeds(write("time,ws,count\n0:00,7,600\n0:10,5,300"))
    assert (wind.speeds_m_s, wind.weights) == ([7, 5], [])


def test_a_series_too_long_to_preview_whole(write, monkeypatch):
    monkeypatch.setattr("owlgrid._wind.grids._MOST_BYTES", 10)
    assert read_wind_speeds(write('time;"WS 100m (km/h)"\n0:00;36')).speeds_m_s == [10]


def test_a_series_from_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_text, args=["ws\n7\n5"], daemon=True).start()
    assert read_wind_speeds(pipe).speeds_m_s == [7, 5]


def test_a_histogram_of_output_is_no_series(write, refused):
    path = write(text_of(rows_of(["Power (MW)", "Hours"], LOWER, COUNTS)))
    assert "is a histogram by 'Hours'" in refused(read_farm_output, path, 40)
    assert "is netCDF" in refused(read_farm_output, FILES / "series.nc", 40)


def tab(sizes=(4, 1.0, 0.0), factor=1, by_sector=(SHARES * 100,), values=WITHIN * 1000):
    bins = zip((LOWER + 1) / factor, *values.T, strict=True)
    return [["Mast 1"], [54.5, 3.5, 120], sizes, *by_sector, *bins]


@pytest.mark.parametrize(
    "text",
    [
        text_of(tab(), "\t"),
        text_of(tab(), ";"),
        text_of(tab(), ","),
        text_of(tab()[1:], " "),
        text_of(tab((4, 0.5, 15.0, 0), factor=0.5), " "),
        text_of(tab(values=JOINT * 52_560), " "),
        text_of(tab((4, 1.0, 0.0, -1), by_sector=(), values=JOINT * 52_560), " "),
    ],
)
def test_wasp_tab(write, text):
    assert capacity_factor(write(text, "mast.tab")) == pytest.approx(TRUE, abs=1e-3)


def test_faulty_tab_files_and_tables_named_like_them(write, refused):
    def fault(rows):
        return refused(read_wind_speeds, write(text_of(rows, " "), "mast.tab"))

    assert "line 41: needs 5 numbers" in fault([*tab(), [37, 1, 1]])
    assert "line 41: its speed must be above" in fault([*tab(), [2, 1, 1, 1, 1]])
    assert "a variant of the format" in fault(tab((4, 1.0, 0.0, 1)))
    table = write("n\tws\twd\n2\t7\t0\n3\t5\t0\n4\t6\t0\n5\t4\t0", "series.tab")
    assert read_wind_speeds(table).speeds_m_s == [7, 5, 6, 4]


def points(curve):
    return [(point.speed_m_s, point.power_mw) for point in curve]


def wtg(*tables):
    return f'<?xml version="1.0"?>\n<WindTurbineGenerator>{"".join(tables)}</WindTurbineGenerator>'


def performance(density=1.225, megawatts=8, strategy=""):
    rows = (
        f'<DataPoint WindSpeed="{v}" PowerOutput="{p * 1e6}"/>'
        for v, p in [(2, 0), (12, megawatts), (30, megawatts)]
    )
    data = f"<DataTable>{''.join(rows)}</DataTable>"
    return f'<PerformanceTable AirDensity="{density}">{strategy}{data}</PerformanceTable>'


def test_wasp_wtg(write, refused):
    assert read_power_curve(FILES / "model.wtg") == read_power_curve(FILES / "curve.csv")
    path = write(wtg(performance(1.0, 7), performance(1.225, 8)), "model.wtg")
    curve, said = told(read_power_curve, path)
    assert points(curve) == [(2, 0), (12, 8), (30, 8)]
    assert "left out 1 performance table beside 2 (1.225 kg/m³)" in said
    assert points(read_power_curve(f"{path}#1"))[-1] == (30, 7)
    assert "has no PerformanceTable 3; it has 2" in refused(read_power_curve, f"{path}#3")
    assert "is broken XML" in refused(read_power_curve, write(wtg(performance())[:-9], "a.wtg"))
    in_words = wtg(performance().replace('"12"', '"twelve"'))
    assert "its WindSpeed 'twelve'" in refused(read_power_curve, write(in_words, "a.wtg"))


def test_a_wtg_curve_runs_from_cut_in_to_cut_out(write):
    strategy = '<StartStopStrategy LowSpeedCutIn="4.5" HighSpeedCutOut="25"/>'
    curve, said = told(read_power_curve, write(wtg(performance(strategy=strategy)), "a.wtg"))
    assert points(curve) == [(4.5, 2), (12, 8), (25, 8)]
    assert "left out 2 points beyond the cut-in or cut-out: 2 m/s, 30 m/s" in said


def test_a_curve_under_a_longer_heading_names_its_other_columns(write):
    table = "Wind speed at hub height (km/h),Power (MW),Ct\n18,1,0.8\n90,8,0.1"
    curve, said = told(read_power_curve, write(table))
    assert points(curve) == [(5, 1), (25, 8)]
    assert "'Ct'" in said


def test_a_measured_curve_may_draw_a_little_power(write, refused):
    curve, said = told(read_power_curve, write("ws,power (kW)\n2,-5\n25,8000"))
    assert points(curve) == [(2, 0), (25, 8)]
    assert "took the negative power in 1 row as 0" in said
    assert "must not be negative" in refused(read_power_curve, write("ws,power\n2,-5\n25,8"))


@pytest.fixture
def netcdf(tmp_path):
    def netcdf(**variables):
        with netCDF4.Dataset(path := tmp_path / "wind.nc", "w") as dataset:
            for name, (dimensions, values, *attributes) in variables.items():
                for dimension, size in zip(dimensions.split(), np.shape(values), strict=True):
                    if dimension not in dataset.dimensions:
                        dataset.createDimension(dimension, size)
                variable = dataset.createVariable(name, "f8", dimensions.split())
                variable.setncatts(attributes[0] if attributes else {})
                variable[:] = values
        return path

    return netcdf


def test_netcdf_components_on_a_grid(netcdf):
    def grid(middle):
        return "valid_time latitude longitude", [[[0], [middle], [0]]] * 2, {"units": "m s**-1"}

    path = netcdf(
        latitude=("latitude", [54.25, 54, 53.75]),
        u10=grid(3),
        v10=grid(4),
        u100=grid(-6),
        v100=grid(8),
    )
    wind, said = told(read_wind_speeds, path)
    assert wind.speeds_m_s == [10, 10]
    assert "'latitude': left out 2 steps beside 54, which was read" in said
    assert "variables not used: 'u10', 'v10'" in said
    assert read_wind_speeds(path, column="u10").speeds_m_s == [5, 5]
    assert read_wind_speeds(path, column="10m").speeds_m_s == [5, 5]


def test_netcdf_heights_units_and_gaps(netcdf, refused):
    speeds = np.ma.masked_equal([[18, 36], [54, 72], [0, 90]], 0)
    path = netcdf(
        height=("height", [100, 150, 500]), WS=("height time", speeds, {"units": "km h-1"})
    )
    assert read_wind_speeds(path).speeds_m_s == pytest.approx([15, 20])
    assert read_wind_speeds(path, column="WS 100m").speeds_m_s == pytest.approx([5, 10])
    assert "it has 100, 150, 500" in refused(read_wind_speeds, path, column="120m")
    assert "--skip-gaps" in refused(read_wind_speeds, path, column="500m")
    wind, said = told(read_wind_speeds, path, column="500m", skip_gaps=True)
    assert wind.speeds_m_s == pytest.approx([25])
    assert "left out 1 time of 2 with a gap: 1" in said


def test_netcdf_distributions(netcdf):
    by_sector = {"sector_probability": ("wind_direction", SHARES)}
    fits = {"weibull_a": ("wind_direction", SCALES), "weibull_k": ("wind_direction", SHAPES)}
    assert capacity_factor(netcdf(**by_sector, **fits)) == pytest.approx(TRUE, abs=1e-4)
    for values, more in (JOINT, {}), (WITHIN, by_sector):
        frequencies = "wind_direction wind_speed", values.T
        path = netcdf(wind_speed=("wind_speed", CENTRES), probability=frequencies, **more)
        assert capacity_factor(path) == pytest.approx(TRUE, abs=1e-3)


@pytest.mark.parametrize(
    ("variables", "words"),
    [
        ({"ws": ("time", [5, 6], {"units": "Beaufort"})}, "its unit 'Beaufort' is not known"),
        ({"ws": ("time", [5, -6])}, "-6 m/s at time 2 is no wind speed"),
        ({"ws": ("y x", [[9, 9], [9, 9]])}, "runs neither over time"),
        ({"ws": ("time member", [[9, 9], [9, 9]])}, "2 steps of 'member'"),
        ({"t2m": ("time", [280, 281])}, "is netCDF without a wind speed; its variables are 't2m'"),
    ],
)
def test_netcdf_that_is_no_wind(netcdf, refused, variables, words):
    assert words in refused(read_wind_speeds, netcdf(**variables))
