! A gas bubble rises through a liquid in a closed tank: a projection method on a staggered grid, without viscosity.
! Each step's pressure is solved twice, by the code's own classic solver and by one call of ilucg, and both are timed.
program projection
  use, intrinsic :: iso_fortran_env, only: int64, wp => real64
  use ilucg_mod, only: ilucg_last_error, ilucg_layout, ilucg_solve_stencil_n, ilucg_solver, ilucg_solver_destroy
  implicit none
  integer, parameter :: NX = 48, NY = 96, STEPS = 40
  real(wp), parameter :: H = 0.1_wp/NX, DT = 1e-3_wp, GRAVITY = 9.81_wp, TOLERANCE = 1e-6_wp
  ! Each array has a ghost cell all round. u and v lie on a cell's east and north faces.
  real(wp), dimension(0:NX + 1, 0:NY + 1), save :: rho, u = 0, v = 0, p = 0, classic = 0, b = 0
  real(wp), dimension(0:NX + 1, 0:NY + 1), save :: ap = 0, aw = 0, ae = 0, as = 0, an = 0
  type(ilucg_solver) :: solver
  integer(int64) :: clock(3), rate, spent(2)
  real(wp) :: height
  integer :: i, j, step, ierr

  do concurrent (i=0:NX + 1, j=0:NY + 1)
    rho(i, j) = 500.5_wp + 499.5_wp*tanh(hypot(i - 0.5_wp*(NX + 1), j - 0.25_wp*NY) - 0.2_wp*NX)
  end do
  height = gas_height()
  spent = 0
  do step = 1, STEPS
    call predict()
    call system_clock(clock(1))
    call iccg(classic)
    call system_clock(clock(2))
    call ilucg_solve_stencil_n(NX, NY, ap, aw, ae, as, an, b, p, ierr, options='rtol=1d-6 nullspace=project', &
        solver=solver, layout=ilucg_layout(ghosts=[1, 1])//'neighbors=negated')
    call system_clock(clock(3), rate)
    if (ierr /= 0) print '(a)', ilucg_last_error()
    if (ierr /= 0) error stop
    spent = spent + (clock(2:) - clock(:2))

    u(1:NX, 1:NY) = u(1:NX, 1:NY) - ae(1:NX, 1:NY)*(p(2:, 1:NY) - p(1:NX, 1:NY))
    v(1:NX, 1:NY) = v(1:NX, 1:NY) - an(1:NX, 1:NY)*(p(1:NX, 2:) - p(1:NX, 1:NY))
    if (norm2(inflow()) > 1.001_wp*TOLERANCE*norm2(b)) error stop 'the flow does not conserve volume'
  end do
  call ilucg_solver_destroy(solver)
  if (gas_height() <= height) error stop 'the bubble did not rise'
  print '(a, f6.2, a, i0, a, f7.3, a, f7.3, a)', 'The bubble rose', 1e3_wp*(gas_height() - height), ' mm in ', STEPS, &
      ' steps. Pressure: ICCG', real(spent(1), wp)/rate, ' s, ilucg', real(spent(2), wp)/rate, ' s.'

contains

  real(wp) function gas_height()
    gas_height = H*sum(sum(1000 - rho(1:NX, 1:NY), 1)*[(j - 0.5_wp, j=1, NY)])/sum(1000 - rho(1:NX, 1:NY))
  end function gas_height

  function inflow()
    real(wp) :: inflow(NX, NY)
    inflow = u(:NX - 1, 1:NY) - u(1:NX, 1:NY) + v(1:NX, :NY - 1) - v(1:NX, 1:NY)
  end function inflow

  ! One upwind step of f.
  function carried(f)
    real(wp), intent(in) :: f(0:NX + 1, 0:NY + 1)
    real(wp) :: carried(NX, NY)
    associate (own => f(1:NX, 1:NY))
      carried = own + DT/H*(max(u(:NX - 1, 1:NY), 0.0_wp)*(f(:NX - 1, 1:NY) - own) &
          - min(u(1:NX, 1:NY), 0.0_wp)*(f(2:, 1:NY) - own) + max(v(1:NX, :NY - 1), 0.0_wp)*(f(1:NX, :NY - 1) - own) &
          - min(v(1:NX, 1:NY), 0.0_wp)*(f(1:NX, 2:) - own))
    end associate
  end function carried

  ! Moves the fluid on under gravity alone, and sets up the equation for the pressure that restores its volume.
  subroutine predict()
    real(wp) :: next_u(NX, NY), next_v(NX, NY)
    rho(1:NX, 1:NY) = carried(rho)
    next_u = carried(u)
    next_v = carried(v) - DT*GRAVITY
    u(1:NX - 1, 1:NY) = next_u(:NX - 1, :)
    v(1:NX, 1:NY - 1) = next_v(:, :NY - 1)
    ae(1:NX - 1, 1:NY) = 2*DT/H/(rho(1:NX - 1, 1:NY) + rho(2:NX, 1:NY))
    an(1:NX, 1:NY - 1) = 2*DT/H/(rho(1:NX, 1:NY - 1) + rho(1:NX, 2:NY))
    aw = eoshift(ae, -1, dim=1)
    as = eoshift(an, -1, dim=2)
    ap = aw + ae + as + an
    b(1:NX, 1:NY) = inflow()
  end subroutine predict

  subroutine multiply(x, y)
    real(wp), intent(in) :: x(0:NX + 1, 0:NY + 1)
    real(wp), intent(inout) :: y(0:NX + 1, 0:NY + 1)
    do concurrent (j=1:NY, i=1:NX)
      y(i, j) = ap(i, j)*x(i, j) - aw(i, j)*x(i - 1, j) - ae(i, j)*x(i + 1, j) - as(i, j)*x(i, j - 1) &
          - an(i, j)*x(i, j + 1)
    end do
  end subroutine multiply

  ! Conjugate gradients with incomplete Cholesky factors, from the last step's pressure.
  subroutine iccg(x)
    real(wp), intent(inout) :: x(0:NX + 1, 0:NY + 1)
    real(wp), dimension(0:NX + 1, 0:NY + 1), save :: inverse = 0, r = 0, z = 0, s = 0, q = 0
    real(wp) :: goal, rz, before, alpha
    do j = 1, NY
      do i = 1, NX
        inverse(i, j) = 1/(ap(i, j) - aw(i, j)**2*inverse(i - 1, j) - as(i, j)**2*inverse(i, j - 1))
      end do
    end do
    call multiply(x, q)
    r = b - q
    s = 0
    before = 1
    goal = TOLERANCE**2*sum(b**2)
    do while (sum(r**2) > goal)
      do j = 1, NY
        do i = 1, NX
          z(i, j) = (r(i, j) + as(i, j)*z(i, j - 1) + aw(i, j)*z(i - 1, j))*inverse(i, j)
        end do
      end do
      do j = NY, 1, -1
        do i = NX, 1, -1
          z(i, j) = z(i, j) + (an(i, j)*z(i, j + 1) + ae(i, j)*z(i + 1, j))*inverse(i, j)
        end do
      end do
      rz = sum(r*z)
      s = z + rz/before*s
      call multiply(s, q)
      alpha = rz/sum(s*q)
      x = x + alpha*s
      r = r - alpha*q
      before = rz
    end do
  end subroutine iccg
end program projection
