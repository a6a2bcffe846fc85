// A runner dashes or walks, and every wait has the rate 2. A dash may end in a stumble, after which a
// rival trips the runner up or holds the runner back.
ma

player runner [dash], [walk] endplayer
player rival [trip], [hold] endplayer

module duel
  at : [0..8]; // 0 start, 1 dashing, 2 and 3 walking, 4 stumbled, 5 tripped, 6 held, 7 home, 8 out

  [dash] at=0 -> (at'=1);
  [walk] at=0 -> (at'=2);
  <> at=1 -> 1 : (at'=7) + 1 : (at'=4);
  <> at=2 -> 2 : (at'=3);
  <> at=3 -> 2 : (at'=7);
  [trip] at=4 -> (at'=5);
  [hold] at=4 -> (at'=6);
  <> at=5 -> 1.2 : (at'=8) + 0.8 : (at'=0);
  <> at=6 -> 1.6 : (at'=6) + 0.4 : (at'=0);
endmodule

label "home" = at=7;
