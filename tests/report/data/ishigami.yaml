format: 1
parameters:
  x1: {range: [-3.14159265, 3.14159265]}
  x2: {range: [-3.14159265, 3.14159265]}
  x3: {range: [-3.14159265, 3.14159265]}
outcomes:
  y: {value: sin(x1) + 7*sin(x2)^2 + 0.1*x3^4*sin(x1)}
