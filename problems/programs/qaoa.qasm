// Two layers of QAOA for the largest cut of a prism: two triangles, joined corner to corner.
OPENQASM 2.0;
include "qelib1.inc";

gate cost(gamma) a, b, c, d, e, f {
  rzz(gamma) a, b;
  rzz(gamma) b, c;
  rzz(gamma) a, c;
  rzz(gamma) d, e;
  rzz(gamma) e, f;
  rzz(gamma) d, f;
  rzz(gamma) a, d;
  rzz(gamma) b, e;
  rzz(gamma) c, f;
}

qreg q[6];
creg cut[6];

h q;
cost(0.5) q[0], q[1], q[2], q[3], q[4], q[5];
rx(-0.96) q;
cost(0.92) q[0], q[1], q[2], q[3], q[4], q[5];
rx(-0.57) q;
measure q -> cut;
