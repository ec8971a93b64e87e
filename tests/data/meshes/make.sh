# Has Gmsh write the test meshes. Every good one has the nodes 0, 1/15, 3/15, 7/15 and 1.
set -e
mesh() {
    name=$1 source=$2
    shift 2
    echo "$source" > source.geo
    gmsh -v 1 source.geo -o "$name.msh" "$@"
    rm source.geo
}
ends='Point(1) = {0, 0, 0}; Point(2) = {15, 0, 0};'
line='Line(1) = {1, 2}; Transfinite Curve{1} = 5 Using Progression 2;'
tags='Physical Point("head") = {1}; Physical Curve("tail") = {1};'

for format in msh22 msh41; do
    mesh good-$format "$ends $line $tags" -1 -format $format
    mesh good-$format-binary "$ends $line $tags" -1 -format $format -bin
    mesh good-$format-untagged "$ends $line" -1 -format $format
    mesh good-$format-second-order "$ends $line $tags" -1 -format $format -order 2
    mesh good-$format-head-at-top "Point(1) = {3, 4e-4, 1}; Point(2) = {3, 0, 1}; $line
        Physical Point(\"Head\", 1) = {1}; Physical Point(\"tip\", 2) = {2};
        Physical Curve(\"tail\", 1) = {1}; Physical Curve(\"again\", 2) = {1};" -1 -format $format
done
top="Point(1) = {15, 0, 0}; Point(2) = {0, 0, 0}; $line $tags"
mesh good-partitioned "$top" -1 -part 2 -part_ghosts
mesh good-partitioned-binary "$top" -1 -part 2 -bin
mesh good-msh22-partitioned "$top" -1 -part 2 -format msh22
mesh good-msh40 "$top" -1 -format msh40
mesh bad-msh3 "$top" -1 -format msh3
mesh bad-msh22-parametric "$top" -1 -format msh22 -save_parametric
mesh bad-split "$top" -1 -part 2 -part_split
mesh bad-msh22-split "$top" -1 -part 2 -part_split -format msh22
rm bad-split_2.msh bad-msh22-split_2.msh
mesh good-save-all "Point(1) = {0, 0, 9}; Point(2) = {0, 0, -6}; $line
    Physical Point(\"head\") = {1};" -1 -save_all
mesh good-reversed "$ends Line(1) = {2, 1}; Transfinite Curve{1} = 5 Using Progression 0.5;" -1
mesh good-several-curves "$ends Point(3) = {3, 0, 0}; Line(1) = {2, 3}; Line(2) = {1, 3};
    Transfinite Curve{1} = 3 Using Progression 0.5; Transfinite Curve{2} = 3 Using Progression 2;" -1

third='Point(3) = {5, 5, 0}; Point(4) = {5, 0, 0};'
coarse='Mesh.MeshSizeMin = 9;'
mesh bad-branched "$coarse $ends $third Line(1) = {1, 4}; Line(2) = {4, 2}; Line(3) = {4, 3};" -1
mesh bad-broken "$coarse $ends $third Line(1) = {1, 4}; Line(2) = {3, 2};" -1
loop="$coarse $ends Point(3) = {5, 5, 0}; Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 1};"
mesh bad-loop "$loop" -1
mesh bad-surface "$loop Curve Loop(1) = {1, 2, 3}; Plane Surface(1) = {1};" -2
mesh bad-parametric "$ends $line $tags" -1 -save_parametric
mesh bad-head-lost "$ends $line $tags" -1 -save_all -format msh22
mesh bad-only-a-point "$ends $line Physical Point(\"head\") = {1};" -1
