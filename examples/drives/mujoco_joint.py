"""Measures a simulated robot joint through a driver of its own. Needs `pip install mujoco`."""

from pathlib import Path

import mujoco

import gearbench

HERE = Path(__file__).parent


class Joint:
    def __init__(self) -> None:
        self.model = mujoco.MjModel.from_xml_path(str(HERE / "joint.xml"))
        self.data = mujoco.MjData(self.model)

    def read(self) -> tuple[float, float, float]:
        mujoco.mj_step(self.model, self.data)
        return self.data.time, self.data.qpos[0], self.data.qpos[1]

    def move_to(self, input_rad: float) -> None:
        self.data.ctrl[0] = input_rad

    def stop(self) -> None:
        self.move_to(self.data.qpos[0])


if __name__ == "__main__":
    result = gearbench.measure(HERE / "joint.toml", source=Joint()).result
    print(f"{result.verdict}: ratio {result.ratio.measured:.3f}, ", end="")
    print(f"backlash {result.backlash.mean_arcmin:.1f} arcmin")
