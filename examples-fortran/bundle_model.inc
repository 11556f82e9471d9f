C     NUMBER THE CELLS, Z FASTEST, AND SET THE INITIAL STATE.
C     MNB HOLDS EACH CELL'S SIX NEIGHBOURS; 0 IS A WALL.
      SUBROUTINE INIT
      INCLUDE 'bundle.inc'
      PARAMETER (NZX=NZ*NX)
      DIMENSION MSTEP(3), MSIZE(3)
      DATA MSTEP /1, NZ, NZX/, MSIZE /NZ, NX, NY/
      DO 20 M = 1, N
         DO 10 L = 1, 3
            I = MOD((M-1)/MSTEP(L), MSIZE(L)) + 1
            MNB(2*L-1,M) = 0
            MNB(2*L,M) = 0
            IF (I .GT. 1) MNB(2*L-1,M) = M - MSTEP(L)
            IF (I .LT. MSIZE(L)) MNB(2*L,M) = M + MSTEP(L)
   10    CONTINUE
         P(M) = 0.D0
         T(M) = 0.D0
   20 CONTINUE
      END
C
C     HEAT THE CENTRE OF THE BUNDLE, AND SET UP THE PRESSURE EQUATION:
C     ACOF(M,0) P(M) - SUM OF ACOF(M,L) P(NEIGHBOUR L) = SRC(M).
C     THE DENSITY FALLS A HUNDREDFOLD AS THE WATER BOILS.
      SUBROUTINE COEFF
      INCLUDE 'bundle.inc'
      DO 10 M = 1, N
         Z = (MOD(M-1,NZ) + .5D0)/NZ
         X = (MOD((M-1)/NZ,NX) + .5D0)/NX
         Y = ((M-1)/(NZ*NX) + .5D0)/NY
         Q = 60.D0*SIN(3.14159D0*Z)*EXP(-9.D0*((X-.4D0)**2+(Y-.5D0)**2))
         T(M) = T(M) + DT*Q
         VOID = .5D0 + .5D0*TANH(4.D0*(T(M) - .7D0))
         RHO(M) = 1.D0 - .99D0*VOID
         SRC(M) = 8.D0*Q*VOID*(1.D0 - VOID)/NZ**2
   10 CONTINUE
      DO 30 M = 1, N
         ACOF(M,0) = 0.D0
         DO 20 L = 1, 6
            W = 0.D0
            IF (MNB(L,M) .GT. 0) W = 2.D0/(RHO(M) + RHO(MNB(L,M)))
C           THE UPFLOW CARRIES PRESSURE; CROSSFLOW MEETS MORE FRICTION.
            IF (L .EQ. 1) W = 1.05D0*W
            IF (L .EQ. 2) W = .95D0*W
            IF (L .GT. 2) W = .25D0*W
            ACOF(M,L) = W
            ACOF(M,0) = ACOF(M,0) + W
   20    CONTINUE
C        THE INLET HAS A GIVEN FLOW, AND THE OUTLET A GIVEN PRESSURE.
         IF (MNB(1,M) .EQ. 0) SRC(M) = SRC(M) + 1.D0/NZ
         IF (MNB(2,M) .EQ. 0) ACOF(M,0) = ACOF(M,0) + 2.D0/RHO(M)
   30 CONTINUE
      END
C
C     STOP UNLESS MASS IS CONSERVED; AFTER THE LAST STEP, PRINT TOTALS.
      SUBROUTINE EDIT(ISTEP, IERR, ITERS, SECS)
      INCLUDE 'bundle.inc'
      RR = 0.D0
      BB = 0.D0
      DO 20 M = 1, N
         R = SRC(M) - ACOF(M,0)*P(M)
         DO 10 L = 1, 6
            IF (MNB(L,M) .GT. 0) R = R + ACOF(M,L)*P(MNB(L,M))
   10    CONTINUE
         RR = RR + R**2
         BB = BB + SRC(M)**2
   20 CONTINUE
      IF (IERR .NE. 0 .OR. .NOT. SQRT(RR/BB) .LE. 1.01D-8) STOP 1
      IF (ISTEP .EQ. NSTEP) WRITE (*,30) NSTEP, ITERS, P(1), SECS
   30 FORMAT (I4, ' STEPS,', I6, ' ITERATIONS, INLET PRESSURE', F10.6,
     &        ', SECONDS IN THE SOLVER', F9.4)
      END
