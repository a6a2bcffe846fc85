// A parcel goes by an express that is quick but loses it half of the time, or by a slow and sure post.
ma

module errand
  at : [0..5]; // 0 counter, 1 sending, 2 express, 3 post, 4 delivered, 5 lost

  <> at=0 -> 2 : (at'=1);
  [express] at=1 -> (at'=2);
  [post]    at=1 -> (at'=3);
  <> at=2 -> 2 : (at'=4) + 2 : (at'=5);
  <> at=3 -> 1 : (at'=4);
endmodule

label "delivered" = at=4;
