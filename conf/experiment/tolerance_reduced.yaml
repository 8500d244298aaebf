# @package _global_
# The paper's 1D cases and the gallery, at a loose tolerance.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      problem: burgers_shock,burgers_pulse,burgers_sine,bl_compound,bl_pulse,sod,advect_long,slosh,closed_tube,signal,burgers_modes,shu_osher,blast_waves,square_wave,wall_reflection,bump,lax,toro_rarefactions,toro_blast,sod_si,dam_break,dam_break_dry,traffic_red,traffic_green,burgers_fan,speed_limit,koval,heat_dominated,viscous_burgers,river,acoustic_pulse,column,rain,nozzle,flume
      tolerance: 1e-2
      report: false
