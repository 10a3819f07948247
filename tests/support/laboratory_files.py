"""Small files as laboratories save them, written here from the made-up motion of `record_files`."""

import datetime
import io
import json
import struct
import zipfile

import h5py
import numpy as np
from support.record_files import DT, GAL, SI, TIMES, block, table, workbook

ROWS = [["time (s)", "acc (m/s2)"], *zip(TIMES.tolist(), SI.tolist(), strict=True)]
NOON = datetime.datetime(2024, 3, 9, 12, 0, 7)


def zipped(members, compression=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(saved := io.BytesIO(), "w", compression) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, compression)
    return saved.getvalue()


def stamped(spell, heading="time,acc (m/s2)", separator=",", first=NOON):
    moments = (first + datetime.timedelta(seconds=time) for time in TIMES)
    return f"{heading}\n" + "".join(
        f"{spell(m)}{separator}{a:.4f}\n" for m, a in zip(moments, SI, strict=True)
    )


def xsens(first_tick=991_000_000, ticks=10_000, first_packet=0, above="", lost=()):
    rows = (
        f"{(first_packet + k) % 2**16},{(first_tick + ticks * k) % 2**32 if ticks else ''},1.5,{a:.4f}\n"
        for k, a in enumerate(SI)
        if k not in lost
    )
    return f"{above}PacketCounter,SampleTimeFine,Euler_X,Acc_X\n" + "".join(rows)


def labview_segment(values=SI, x="One", x0=0.0, second=7.0, step=DT, comments=(), header=True):
    """A force, and then the acceleration."""

    def entries(key, *texts):
        return "\t".join([key, ("\t\t" if x == "Multi" else "\t").join(texts), ""]) + "\n"

    text = ""
    if header:
        text = f"\t\nChannels\t2\t\n{entries('Samples', *[str(len(values))] * 2)}"
        text += entries("Date", *["2024/03/09"] * 2) + entries("Time", *[f"12:00:{second:012.9f}"] * 2)
        text += entries("Y_Unit_Label", "Newtons", "m/s^2") + entries("X_Dimension", "Time", "Time")
        text += entries("X0", *[f"{x0:.16E}"] * 2) + entries("Delta_X", *[f"{step:.6f}"] * 2)
        own = "X_Value\t" * (x == "Multi")
        text += f"***End_of_Header***\t\t\t\nX_Value\tLoad\t{own}Deck\tComment\n"
    for k, value in enumerate(values):
        time = "" if x == "No" else f"{x0 + k * step:.6f}"
        cells = [time, f"{3 * value:.6f}", *[time] * (x == "Multi"), f"{value:.6f}"]
        text += "\t".join(cells + ["hit; 2 times"] * (k in comments)) + "\n"
    return text


def labview(*segments):
    return (
        "LabVIEW Measurement\t\nWriter_Version\t2\nReader_Version\t2\nSeparator\tTab\nDecimal_Separator\t.\n"
        "Date\t2024/03/09\nTime\t12:00:06.5\n***End_of_Header***\t\n"
        + "".join(segments or [labview_segment()])
    )


def tdms(*segments):
    """Each segment maps (group, channel) to (values, properties)."""
    from nptdms import ChannelObject, TdmsWriter

    timed = {("test", "deck"): (SI, {"wf_increment": DT, "unit_string": "m/s^2"})}
    with TdmsWriter(saved := io.BytesIO()) as writer:
        for segment in segments or [timed]:
            writer.write_segment([ChannelObject(*name, *entry) for name, entry in segment.items()])
    return saved.getvalue()


def hdf5(datasets, attributes=()):
    with h5py.File(saved := io.BytesIO(), "w") as file:
        for name, value in datasets.items():
            file[name] = value
        for name, values in dict(attributes).items():
            file[name].attrs.update(values)
    return saved.getvalue()


def npy(array):
    np.save(saved := io.BytesIO(), array)
    return saved.getvalue()


def npz(**arrays):
    return zipped({f"{name}.npy": npy(array) for name, array in arrays.items()})


def as_json(document):
    return json.dumps(document, indent=1, default=np.ndarray.tolist)


def strict_xlsx():
    """The same workbook under the namespaces of ISO 29500 Strict."""
    usual, strict = b"http://schemas.openxmlformats.org/", b"http://purl.oclc.org/ooxml/"
    with zipfile.ZipFile(io.BytesIO(workbook())) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    for part in (b"spreadsheetml/2006/main", b"officeDocument/2006/relationships"):
        members = {
            n: m.replace(usual + part, strict + part.replace(b"2006/", b"")) for n, m in members.items()
        }
    return zipped(members)


def ods(rows=ROWS):
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value!r}"/>'

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    spaces = "urn:oasis:names:tc:opendocument:xmlns"
    names = " ".join(f'xmlns:{name}="{spaces}:{name}:1.0"' for name in ("office", "table", "text"))
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": f'<manifest:manifest xmlns:manifest="{spaces}:manifest:1.0"/>',
            "content.xml": f"<office:document-content {names}><office:body><office:spreadsheet>"
            f'<table:table table:name="data">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        }
    )


def xls(rows=ROWS):
    """Excel 97: a stream of BIFF8 records, in a compound file."""

    def record(kind, layout="", *values, text=b""):
        body = struct.pack(f"<{layout}", *values) + text
        return struct.pack("<HH", kind, len(body)) + body

    def start(kind):
        return record(0x809, "HH12x", 0x600, kind)

    def book(sheet_at):
        return (
            start(5) + record(0x42, "H", 1200) + record(0x85, "IHBB", sheet_at, 0, 4, 0, text=b"data") + end
        )

    def cell(row, column, value):
        if isinstance(value, str):
            return record(0x204, "4HB", row, column, 0, len(value), 0, text=value.encode())
        return record(0x203, "3Hd", row, column, 0, value)

    end = record(0xA)
    cells = b"".join(cell(r, c, value) for r, row in enumerate(rows) for c, value in enumerate(row))
    return _compound_file(book(len(book(0))) + start(0x10) + cells + end)


def _compound_file(stream):
    """Sector 0 chains the sectors, 1 is the directory, and the stream follows."""
    sectors, last, free = max(8, -(-len(stream) // 512)), -2, -1

    def entry(name, kind, child, first, size):
        spelled = f"{name}\0".encode("utf-16-le")
        return struct.pack("<64sHBB3i36xiQ", spelled, len(spelled), kind, 1, free, free, child, first, size)

    header = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + struct.pack(
        "<16x5H6x9i109i", 0x3E, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, last, 0, last, 0, 0, *[free] * 108
    )
    chain = struct.pack("<128i", -3, last, *range(3, sectors + 2), last, *[free] * (126 - sectors))
    directory = entry("Root Entry", 5, 1, last, 0) + entry("Workbook", 2, free, 2, 512 * sectors)
    return header + chain + directory.ljust(512, b"\0") + stream.ljust(512 * sectors, b"\0")


def unam():
    peak = np.abs(GAL).max()
    entries = {
        "NOMBRE DE LA ESTACION": "NINGUNA",
        "NUMERO DE CANALES": "2",
        "ORIENTACION C1-C6 (rumbo;orientacion)": "/N00E/V",
        "INTERVALO DE MUESTREO, C1-C6 (s)": "/0.01/0.01",
        "INTERVALO DE MUESTREO, C7-C12 (s)": "",
        "NUM. TOTAL DE MUESTRAS, C1-C6": "/43/43",
        "ACEL. MAX.(Gal), C1-C6": f"/{peak:.2f}/{peak / 2:.2f}",
        "UNIDADES DE LOS DATOS": "Gal (cm/s/s)",
    }
    rule = "---------+" * 8
    return (
        "ARCHIVO ESTANDAR DE ACELERACION:\n"
        + "".join(f"{key:39}: {value}\n" for key, value in entries.items())
        + f"DATOS DE ACELERACION:\n{rule}\n   CANAL-1   CANAL-2\n      N00E         V\n{rule}\n"
        + block(np.outer(GAL, [1, 0.5]).ravel(), "10.2f", 2)
    )


def whole_files():
    """Each holds the motion with its units and its step: (content, channel)."""
    variables = {"acc": SI, "dt": DT, "units": "m/s2"}
    return {
        "labview": (labview().encode(), 2),
        "labview in segments": (
            labview(labview_segment(SI[:20], "No"), labview_segment(SI[20:], "No", x0=0.2)).encode(),
            2,
        ),
        "tdms": (tdms(), 1),
        "xsens": (xsens().encode(), 2),
        "dates": (stamped(lambda moment: moment.isoformat(timespec="milliseconds")).encode(), 1),
        "hdf5": (hdf5({f"run/{name}": value for name, value in variables.items()}), 1),
        "npy": (npy(np.rec.fromarrays([TIMES, SI], names=["time (s)", "acc (m/s2)"])), 1),
        "npz": (npz(**variables), 1),
        "json": (as_json({"run": variables}).encode(), 1),
        "strict xlsx": (strict_xlsx(), 1),
        "ods": (ods(), 1),
        "xls": (xls(), 1),
        "zip": (zipped({"motion.csv": table()}), 1),
        "unam": (unam().encode(), 1),
    }
