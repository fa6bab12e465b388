<!-- A 10:1 geared joint with 30 arcmin of play. -->
<mujoco>
  <option timestep="0.001" gravity="0 0 0" integrator="implicitfast"/>
  <worldbody>
    <body name="rotor">
      <joint name="input"/>
      <geom type="cylinder" size="0.02 0.01" mass="0.1" contype="0" conaffinity="0"/>
    </body>
    <body name="link" pos="0 0 0.05">
      <joint name="output" frictionloss="0.05" damping="0.02"/>
      <geom type="capsule" fromto="0 0 0 0.1 0 0" size="0.01" mass="0.1" contype="0" conaffinity="0"/>
    </body>
  </worldbody>
  <tendon>
    <!-- The mesh: output less input / 10 stays within half the play, in radians. -->
    <fixed range="-0.004363 0.004363" solreflimit="0.002 1" solimplimit="0.99 0.999 0.0001">
      <joint joint="output" coef="1"/>
      <joint joint="input" coef="-0.1"/>
    </fixed>
  </tendon>
  <actuator>
    <position joint="input" kp="1" kv="0.01"/>
  </actuator>
</mujoco>
