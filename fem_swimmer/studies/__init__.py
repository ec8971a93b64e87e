"""Many runs at once. Under mpirun each rank solves whole problems, and all get every result."""
