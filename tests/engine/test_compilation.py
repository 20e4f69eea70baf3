import subprocess
import sys

# In a process of its own, since other tests load kernels too.
SCRIPT = """
import gc, itertools
from msgspec.structs import replace
from numba.core.dispatcher import Dispatcher
from gridahead.cli import main
from gridahead.engine import Area
from gridahead.streams.demo.simulation import PLACES, Simulation

def loaded():
    kernels = [it for it in gc.get_objects() if type(it).__mro__[1:2] == (Dispatcher,)]
    return {(it.py_func, types) for it in kernels for types in it.signatures}

main(["compile", "blend"], standalone_mode=False)
before = loaded()
area = Area("a", replace(PLACES[0].settings(), tariff="takeda", days=3))
for number, hour in enumerate(itertools.islice(Simulation(PLACES[0]).hours(1_735_689_600), 800)):
    for event in hour if number % 200 < 195 else ():
        area.handle(event)
assert before and loaded() == before, loaded() - before
"""


def test_a_real_run_needs_no_kernel_that_compile_left_out():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "blend is ready\n"), done.stderr
