"""Small record files of every format, written here from one made-up motion."""

import io

import h5py
import numpy as np
import openpyxl
from scipy.io import savemat

DT = 0.01
TIMES = DT * np.arange(43)
GAL = np.round(-1800 * np.sin(20 * TIMES + 0.3) * np.exp(-2 * TIMES) + 7, 1)
"""In cm/s2. Strong enough for the fields of most formats to touch."""
PEAK = GAL[np.abs(GAL).argmax()]
SI = GAL / 100


def block(values, spec, per_line):
    rows = (values[at : at + per_line] for at in range(0, len(values), per_line))
    return "".join("".join(format(value, spec) for value in row) + "\n" for row in rows)


def header(size, unknown, **values):
    numbers = [unknown] * size
    for position, value in values.items():
        numbers[int(position[1:]) - 1] = value
    return numbers


def peer(size="NPTS=   43, DT=   .0100 SEC,", quantity="ACCELERATION TIME SERIES IN UNITS OF G"):
    titles = f"PEER NGA STRONG MOTION DATABASE RECORD\nMade up, 1/1/2000, Nowhere, 90\n{quantity}\n{size}\n"
    return titles + block(GAL / 980.665, "15.7E", 5)


def csmip(values=GAL, station_channel=7):
    count = len(values)
    return (
        "Corrected accelerogram   00000-X0000-00000.00       Chan  1:  90 Deg     from\n"
        "Uncorrected Accelerogram Data\nMade-up earthquake\n\n\nStation No. 00000\nNowhere\n"
        f"Chan  1:  90 Deg  (Sta Chn: {station_channel})\n"
        f" {count} points of instrument- and baseline-corrected accel, veloc and displ data\n"
        "At equally-spaced intervals of    .010  sec.\n"
        f"Peak acceleration = {np.abs(values).max():9.3f}    cm/sec/sec  at    0.060   sec.\n"
        + block([0] * 100, "5d", 16)
        + f" {count} points of accel data equally spaced at  .010 sec, in cm/sec2. (8f10.4)\n"
        + block(values, "10.4f", 8)
        + f" {count} points of veloc data equally spaced at  .010 sec, in cm/sec.  (8f10.4)\n"
        + block(values / 20, "10.4f", 8)
        + f"/&  ----------  End of data for channel  {station_channel}  ----------\n"
    )


def cosmos(values=GAL, quantity="acceleration", unit="cm/sec2(04)", volume=2, step_ms=10.0):
    return (
        f"Corrected {quantity:15} (Format v01.20 with 13 text lines)\nRecord of a made-up earthquake\n"
        + "\n" * 11
        + " 100 Integer-header values follow on  10 lines, Format= (10I8)\n"
        + block(header(100, -999, _1=volume), "8d", 10)
        + " 100 Real-header values follow on  20 lines, Format= (5F15.6)\n"
        + block(header(100, -999, _34=0.2, _62=step_ms, _64=np.abs(values).max()), "15.6f", 5)
        + '   1 Comment line(s) follow, each starting with a "|":\n| 12 34\n'
        + f"   {len(values)} {quantity} pts, approx   0 secs, units={unit},Format=(8F10.4)\n"
        + block(values, "10.4f", 8)
        + "End-of-data\n"
    )


def smc(kind="2 CORRECTED ACCELEROGRAM", rate=1 / DT, comments=2):
    data = block(GAL, "11.4E", 8).replace("E+0", "E+").replace("E-0", "E-")
    return (
        f"{kind}\n*\nNONE\n     2000  01  01    0000 Made up\n*\nstation = Nowhere component= 90\n"
        + "*\n" * 5
        + block(header(48, -32768, _16=comments, _17=len(GAL)), "10d", 8)
        + block(header(50, 1.7e38, _2=rate, _30=GAL.max(), _32=GAL.min()), "15.7E", 5)
        + "| 1 2 3\n" * comments
        + data
    )


def knet(direction="E-W"):
    """One second: the motion, padded so that its mean is zero, and then offset."""
    counts = np.rint(10 * np.concatenate([GAL, -GAL, np.zeros(14)])).astype(int) - 5000
    return (
        "Origin Time       2000/01/01 00:00:00\nLat.              35.000\nStation Code      XXX000\n"
        f"Sampling Freq(Hz) 100Hz\nDuration Time(s)  1\nDir.              {direction}\n"
        f"Scale Factor      2000(gal)/20000\nMax. Acc. (gal)   {abs(PEAK):.3f}\nMemo.\n"
        + block(counts, "9d", 8)
    )


def esm(peak=PEAK, kind="ACCELERATION", unit="cm/s^2"):
    return (
        "EVENT_NAME: MADE UP\nEVENT_DATE_YYYYMMDD: 20000101\nSTATION_CODE: NONE\n"
        "SAMPLING_INTERVAL_S: 0.010000\n"
        f"NDATA: {len(GAL)}\nSTREAM: HNE\nUNITS: {unit}\nPGA_CM/S^2: {peak:.6f}\nDATA_TYPE: {kind}\nUSER5: \n"
        + block(GAL, ".6f", 1)
    )


def itaca():
    return (
        "Event Date & Time   : 2000-01-01 00:00:00\nStation Code / Name : 0 / Nowhere\nOrientation : NS\n"
        f"Time Increment (s)  : 0.010\nNumber of Data      : {len(GAL)}\n"
        f"PGA (m/s/s)         : {abs(PEAK) / 100:.7E}\n"
        "Accelaration time series in m/s/s\n" + block(SI, "14.7E", 5)
    )


def afad():
    peaks = f"(N-S) {abs(PEAK):.6f} (E-W) {abs(PEAK) / 2:.6f} (U-D) {abs(PEAK) / 4:.6f}"
    return (
        f"STRONG GROUND MOTION RECORDS OF TURKIYE\nPLACE : NOWHERE\nNUMBER OF DATA : {len(GAL)}\n"
        f"SAMPLING INTERVAL (sec) : 0.01\nRAW PGA VALUES (gal) : {peaks}\n   N-S   E-W   U-D\n"
        + block(np.outer(GAL, [1, 0.5, 0.25]).ravel(), "14.6f", 3)
    )


def geonet(values=GAL, component="N10E"):
    count = len(values)
    return (
        "Corrected accelerogram 20000101_000000_NONE_20 GNS Science\nSite NONE\nNowhere\n"
        f"Number of points  {count}    Duration 0.42 sec\nInstrument corrected data at 0.010 sec intervals\n"
        f"Component {component}\nAcceleration:  peak {10 * np.abs(values).max():8.1f} mm/s/s at 0.06 sec\n"
        + block(header(40, 0, _34=count, _35=count, _36=count), "8d", 10)
        + block([0.0] * 60, "8.2f", 10)
        + "".join(block(values * scale, "8.1f", 10) for scale in (10, 0.5, 0.02))
    )


def table(heading="time (s),acceleration (m/s2)", separator=",", times=TIMES, values=SI):
    rows = [f"{time:.10g}{separator}{value:.10g}" for time, value in zip(times, values, strict=True)]
    return "\n".join([heading, *rows] if heading else rows) + "\n"


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in (
        sheets or {"data": [["time (s)", "acc (m/s2)"], *zip(TIMES, SI, strict=True)]}
    ).items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def matlab(variables, **options):
    savemat(saved := io.BytesIO(), variables, **options)
    return saved.getvalue()


def matlab_7_3(variables):
    with h5py.File(saved := io.BytesIO(), "w", userblock_size=512) as file:
        for name, value in variables.items():
            text = isinstance(value, str)
            file[name] = np.atleast_2d(np.array(list(map(ord, value)), "u2") if text else value).T
            file[name].attrs["MATLAB_class"] = np.bytes_("char" if text else "double")
    return (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM").ljust(512, b"\0") + saved.getvalue()[512:]


AGENCY_FILES = {
    write.__name__: write() for write in (peer, csmip, cosmos, smc, knet, esm, itaca, afad, geonet)
}
