! Water displaces oil from a slab of layered rock. Each implicit time step is solved by Newton's method, for the
! pressure and the water's saturation in each cell. The Jacobian is a five-point stencil of 2 x 2 blocks.
program two_phase
  use, intrinsic :: iso_fortran_env, only: real64
  use ilucg_mod, only: ilucg_last_error, ilucg_matrix, ilucg_matrix_create_block_stencil, ilucg_matrix_destroy, &
      ilucg_matrix_update_block_stencil, ilucg_solve, ilucg_solver, ilucg_solver_create, ilucg_solver_destroy, &
      ilucg_solver_get_int, ilucg_solver_get_text
  implicit none
  integer, parameter :: dp = real64, nx = 48, ny = 32, steps = 12, pressure = 1, saturation = 2
  ! Volumes are in a cell's pore volume, and times in steps. The water's equation comes first, and then the oil's.
  real(dp), parameter :: injection = 0.5_dp, viscosity(2) = [1.0_dp, 4.0_dp], sense(2) = [1.0_dp, -1.0_dp]
  real(dp), dimension(2, 2, nx, ny) :: center, west, east, south, north
  real(dp), dimension(2, nx, ny) :: u, old, defect, change
  real(dp) :: permeability(ny)
  type(ilucg_matrix) :: a
  type(ilucg_solver) :: s
  integer :: step, newton, iterations, total, layer, ierr
  character(len=80) :: choice

  permeability = [(exp(2 * sin(0.7_dp * layer)), layer = 1, ny)]
  u(pressure, :, :) = 0
  u(saturation, :, :) = 0.1_dp
  old = u
  call assemble()
  call ilucg_solver_create(s, 'rtol=1d-6', ierr)
  if (ierr == 0) call ilucg_matrix_create_block_stencil(a, center, west, east, south, north, ierr)
  call check()
  print '(a)', ' step  Newton steps  iterations  water in place'
  do step = 1, steps
    old = u
    total = 0
    do newton = 0, 40
      call assemble()
      if (maxval(abs(defect)) < 1e-8_dp) exit
      change = 0
      call ilucg_matrix_update_block_stencil(a, center, west, east, south, north, ierr)
      if (ierr == 0) call ilucg_solve(s, a, -defect, change, ierr)
      call check()
      call ilucg_solver_get_int(s, 'iterations', iterations, ierr)
      total = total + iterations
      u(pressure, :, :) = u(pressure, :, :) + change(pressure, :, :)
      ! Far from the solution, Newton's method needs its steps in the saturation limited.
      u(saturation, :, :) = u(saturation, :, :) + max(-0.2_dp, min(0.2_dp, change(saturation, :, :)))
    end do
    if (.not. maxval(abs(defect)) < 1e-8_dp) error stop 'Newton''s method has not converged'
    print '(i5, i14, i12, f16.2)', step, newton, total, sum(u(saturation, :, :))
  end do
  call ilucg_solver_get_text(s, 'choice', choice, ierr)
  print '(a)', trim(choice)
  call ilucg_solver_destroy(s)
  call ilucg_matrix_destroy(a)

contains

  subroutine check()
    if (ierr == 0) return
    print '(a)', ilucg_last_error()
    error stop 1
  end subroutine check

  ! The upwinded flow of both phases from a cell to its neighbor, and its derivatives by the unknowns of each.
  subroutine darcy(conductance, own, other, flow, by_own, by_other)
    real(dp), intent(in) :: conductance, own(2), other(2)
    real(dp), intent(out) :: flow(2), by_own(2, 2), by_other(2, 2)
    real(dp) :: drop, water, share(2), slope(2)
    drop = own(pressure) - other(pressure)
    water = merge(own(saturation), other(saturation), drop >= 0)
    share = [water, 1 - water]
    by_own(:, pressure) = conductance * share**2 / viscosity
    by_other(:, pressure) = -by_own(:, pressure)
    flow = by_own(:, pressure) * drop
    slope = 2 * sense * conductance * share / viscosity * drop
    by_own(:, saturation) = merge(slope, 0 * slope, drop >= 0)
    by_other(:, saturation) = slope - by_own(:, saturation)
  end subroutine darcy

  ! Adds the face between the cells (i, j) and (k, l).
  subroutine add_face(conductance, i, j, k, l, forward, backward)
    real(dp), intent(in) :: conductance
    integer, intent(in) :: i, j, k, l
    real(dp), intent(out) :: forward(2, 2), backward(2, 2)
    real(dp) :: flow(2), by_own(2, 2)
    call darcy(conductance, u(:, i, j), u(:, k, l), flow, by_own, forward)
    defect(:, i, j) = defect(:, i, j) + flow
    defect(:, k, l) = defect(:, k, l) - flow
    center(:, :, i, j) = center(:, :, i, j) + by_own
    center(:, :, k, l) = center(:, :, k, l) - forward
    backward = -by_own
  end subroutine add_face

  ! Blocks that point out of the box are not read.
  subroutine assemble()
    real(dp) :: flow(2), by_own(2, 2), by_outlet(2, 2)
    integer :: i, j
    do j = 1, ny
      do i = 1, nx
        defect(:, i, j) = sense * (u(saturation, i, j) - old(saturation, i, j))
        center(:, pressure, i, j) = 0
        center(:, saturation, i, j) = sense
      end do
    end do
    do j = 1, ny
      do i = 1, nx - 1
        call add_face(permeability(j), i, j, i + 1, j, east(:, :, i, j), west(:, :, i + 1, j))
      end do
      ! Water enters on the left. On the right the pressure is zero.
      defect(1, 1, j) = defect(1, 1, j) - injection
      call darcy(2 * permeability(j), u(:, nx, j), [0.0_dp, u(saturation, nx, j)], flow, by_own, by_outlet)
      defect(:, nx, j) = defect(:, nx, j) + flow
      center(:, :, nx, j) = center(:, :, nx, j) + by_own
      center(:, saturation, nx, j) = center(:, saturation, nx, j) + by_outlet(:, saturation)
    end do
    do j = 1, ny - 1
      do i = 1, nx
        call add_face(2 / sum(1 / permeability(j:j + 1)), i, j, i, j + 1, north(:, :, i, j), south(:, :, i, j + 1))
      end do
    end do
  end subroutine assemble
end program two_phase
