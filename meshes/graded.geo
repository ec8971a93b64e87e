// 200 cells, each 3% longer than the one before, to resolve the boundary layer of a soft tail.
Point(1) = {0, 0, 0};
Point(2) = {400, 0, 0};
Line(1) = {1, 2};
Transfinite Curve{1} = 201 Using Progression 1.03;
Physical Point("head") = {1};
Physical Curve("tail") = {1};
