from tests.hardware.fake_pi import fake_pi
from tests.service.bench_rig import bench, film

__all__ = ["bench", "fake_pi", "film"]
