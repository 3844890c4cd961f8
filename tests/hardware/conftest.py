from tests.hardware.fake_pi import fake_pi

__all__ = ["fake_pi"]
