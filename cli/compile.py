"""`gridahead compile`: fill the kernel cache ahead of time."""

import click


@click.command("compile")
@click.argument("models", metavar="[MODEL]...", nargs=-1)
def command(models: tuple[str, ...]) -> None:
    """Compile the kernels of each MODEL, or of all, on all cores, so that no later start has to.

    The cache lies beside the code, or in NUMBA_CACHE_DIR. It serves only this kind of CPU, unless
    NUMBA_CPU_NAME=generic is set both now and later.
    """
    from ..engine.compilation import compile_on_all_cores
    from ..engine.settings.models import MODELS

    compile_on_all_cores(models or MODELS)
    for model in models or MODELS:
        click.echo(f"{model} is ready")
