from pathlib import Path

import click

from abcsubsim.cli import _options


@click.command()
@click.argument("system_file", metavar="SYSTEM", type=_options.PATH)
@_options.out_option
@click.option(
    "--seed", type=click.IntRange(min=0), default=1, metavar="S", help="Draws the noise (default: 1)."
)
def command(system_file: Path, out: Path, seed: int) -> None:
    """Make noisy measurements of a building whose parameters are known.

    Writes measured.csv, noise_free.csv and loops.csv, with a far finer time step than inference uses.
    """
    from abcsubsim.store.output_folder import claim_folder
    from abcsubsim.synthesis.synthetic import FILES, synthesize, write_synthetic

    data = synthesize(system_file, seed)
    with claim_folder(out, FILES) as folder, folder.publishing() as staging:
        write_synthetic(data, staging)
    for heading, response, noise in zip(data.headings, data.noise_free.T, data.noise_sds, strict=True):
        click.echo(f"{heading}: peak {abs(response).max():.4g}, noise sd {noise:.3g}")
    mark = f" ({data.label})" if data.label else ""
    click.echo(f"Wrote {len(data.times):,} rows{mark} in {out}, at a step of {data.time_step:.2g} s.")
