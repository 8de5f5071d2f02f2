"""From text such as `SG[sampler=nested]` to built parts: methods, problems, samplers and the like."""
