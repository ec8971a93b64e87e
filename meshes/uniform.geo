// The paper's tail, 400 µm long, in 200 equal cells. Any length and unit would do, since a mesh
// is rescaled to tail.length.
Point(1) = {0, 0, 0};
Point(2) = {400, 0, 0};
Line(1) = {1, 2};
Transfinite Curve{1} = 201;
Physical Point("head") = {1};
Physical Curve("tail") = {1};
