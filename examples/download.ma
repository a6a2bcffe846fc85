// A download may be interrupted from outside. It then tries a risky mirror, or starts a slow resumption.
ma

module download
  at : [0..6]; // 0 and 1 loading, 2 interrupted, 3 mirror, 4 resuming, 5 done, 6 failed

  <> at=0 -> 3 : (at'=1);
  <> at=1 -> 3 : (at'=5);
  [interrupt] at<2 -> (at'=2);
  [mirror] at=2 -> (at'=3);
  [resume] at=2 -> (at'=4);
  <> at=3 -> 6 : (at'=5) + 4 : (at'=6);
  <> at=4 -> 1.5 : (at'=5);
endmodule

label "done" = at=5;
