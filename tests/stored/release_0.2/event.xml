<?xml version="1.0" encoding="UTF-8"?>
<cdm id="CCSDS_CDM_VERS" version="1.0">
  <header>
    <COMMENT>FASTPROP_FORMAT_VERSION = 1</COMMENT>
    <CREATION_DATE>2026-12-23T07:11:39</CREATION_DATE>
    <ORIGINATOR>fastprop</ORIGINATOR>
    <MESSAGE_ID>1_conj_3_20241101T000500.003214_20261223T071139</MESSAGE_ID>
  </header>
  <body>
    <relativeMetadataData>
      <COMMENT>HBR = 10.0 [m]</COMMENT>
      <COMMENT>HBR_SOURCE = given</COMMENT>
      <TCA>2024-11-01T00:05:00.003214</TCA>
      <MISS_DISTANCE units="m">9.999999999822310E+01</MISS_DISTANCE>
      <RELATIVE_SPEED units="m/s">1.509205268041194E+04</RELATIVE_SPEED>
      <relativeStateVector>
        <RELATIVE_POSITION_R units="m">9.999999999822310E+01</RELATIVE_POSITION_R>
        <RELATIVE_POSITION_T units="m">2.692485259992903E-11</RELATIVE_POSITION_T>
        <RELATIVE_POSITION_N units="m">3.592895579409547E-13</RELATIVE_POSITION_N>
        <RELATIVE_VELOCITY_R units="m/s">9.655818173469470E-13</RELATIVE_VELOCITY_R>
        <RELATIVE_VELOCITY_T units="m/s">-1.509205268041194E+04</RELATIVE_VELOCITY_T>
        <RELATIVE_VELOCITY_N units="m/s">-3.551289051379518E-15</RELATIVE_VELOCITY_N>
      </relativeStateVector>
      <COLLISION_PROBABILITY>4.086599856912563E-03</COLLISION_PROBABILITY>
      <COLLISION_PROBABILITY_METHOD>FOSTER-1992</COLLISION_PROBABILITY_METHOD>
    </relativeMetadataData>
    <segment>
      <metadata>
        <OBJECT>OBJECT1</OBJECT>
        <OBJECT_DESIGNATOR>1</OBJECT_DESIGNATOR>
        <CATALOG_NAME>SATCAT</CATALOG_NAME>
        <OBJECT_NAME>RING</OBJECT_NAME>
        <INTERNATIONAL_DESIGNATOR>UNKNOWN</INTERNATIONAL_DESIGNATOR>
        <EPHEMERIS_NAME>NONE</EPHEMERIS_NAME>
        <COVARIANCE_METHOD>CALCULATED</COVARIANCE_METHOD>
        <MANEUVERABLE>N/A</MANEUVERABLE>
        <REF_FRAME>GCRF</REF_FRAME>
      </metadata>
      <data>
        <stateVector>
          <X units="km">6.637110062120278E+03</X>
          <Y units="km">2.224583112248637E+03</Y>
          <Z units="km">3.708901542930719E-15</Z>
          <X_DOT units="km/s">-2.398117530471644E+00</X_DOT>
          <Y_DOT units="km/s">7.154855174438366E+00</Y_DOT>
          <Z_DOT units="km/s">-1.564557771279077E-18</Z_DOT>
        </stateVector>
        <covarianceMatrix>
          <COMMENT>COVARIANCE_SOURCE = given</COMMENT>
          <CR_R units="m**2">3.285351902624299E+04</CR_R>
          <CT_R units="m**2">4.022615991058742E+04</CT_R>
          <CT_T units="m**2">1.304964228270469E+05</CT_T>
          <CN_R units="m**2">1.611687509693614E-05</CN_R>
          <CN_T units="m**2">-3.239508173498420E-06</CN_T>
          <CN_N units="m**2">8.873210243379609E+02</CN_N>
          <CRDOT_R units="m**2/s">5.438496339707067E+01</CRDOT_R>
          <CRDOT_T units="m**2/s">-8.526815028833719E+00</CRDOT_T>
          <CRDOT_N units="m**2/s">1.114704884346672E-07</CRDOT_N>
          <CRDOT_RDOT units="m**2/s**2">1.790355517740701E-01</CRDOT_RDOT>
          <CTDOT_R units="m**2/s">-3.234115251539954E+01</CTDOT_R>
          <CTDOT_T units="m**2/s">-4.356792359056153E+01</CTDOT_T>
          <CTDOT_N units="m**2/s">-1.752355048849931E-08</CTDOT_N>
          <CTDOT_RDOT units="m**2/s**2">-5.589539214506011E-02</CTDOT_RDOT>
          <CTDOT_TDOT units="m**2/s**2">3.695418036142421E-02</CTDOT_TDOT>
          <CNDOT_R units="m**2/s">-6.196354621951646E-09</CNDOT_R>
          <CNDOT_T units="m**2/s">1.486301350745771E-09</CNDOT_T>
          <CNDOT_N units="m**2/s">-4.077898196375204E-02</CNDOT_N>
          <CNDOT_RDOT units="m**2/s**2">-3.616945693781043E-11</CNDOT_RDOT>
          <CNDOT_TDOT units="m**2/s**2">5.913597048588616E-12</CNDOT_TDOT>
          <CNDOT_NDOT units="m**2/s**2">9.147342428572128E-04</CNDOT_NDOT>
        </covarianceMatrix>
      </data>
    </segment>
    <segment>
      <metadata>
        <OBJECT>OBJECT2</OBJECT>
        <OBJECT_DESIGNATOR>3</OBJECT_DESIGNATOR>
        <CATALOG_NAME>SATCAT</CATALOG_NAME>
        <OBJECT_NAME>DOCKED</OBJECT_NAME>
        <INTERNATIONAL_DESIGNATOR>UNKNOWN</INTERNATIONAL_DESIGNATOR>
        <EPHEMERIS_NAME>NONE</EPHEMERIS_NAME>
        <COVARIANCE_METHOD>CALCULATED</COVARIANCE_METHOD>
        <MANEUVERABLE>N/A</MANEUVERABLE>
        <REF_FRAME>GCRF</REF_FRAME>
      </metadata>
      <data>
        <stateVector>
          <X units="km">6.637204877978306E+03</X>
          <Y units="km">2.224614892007383E+03</Y>
          <Z units="km">4.068244085179429E-15</Z>
          <X_DOT units="km/s">2.398100401244239E+00</X_DOT>
          <Y_DOT units="km/s">-7.154804068877538E+00</Y_DOT>
          <Z_DOT units="km/s">-1.986742455393358E-18</Z_DOT>
        </stateVector>
        <covarianceMatrix>
          <COMMENT>COVARIANCE_SOURCE = given</COMMENT>
          <CR_R units="m**2">3.957627772151874E+04</CR_R>
          <CT_R units="m**2">-5.086419456341146E+04</CT_R>
          <CT_T units="m**2">1.362444948514837E+05</CT_T>
          <CN_R units="m**2">-1.646886377852638E-05</CN_R>
          <CN_T units="m**2">3.302466486020056E-06</CN_T>
          <CN_N units="m**2">8.873249006896789E+02</CN_N>
          <CRDOT_R units="m**2/s">7.353959098920333E+01</CRDOT_R>
          <CRDOT_T units="m**2/s">-4.024668429475587E+01</CRDOT_T>
          <CRDOT_N units="m**2/s">-1.115292422263943E-07</CRDOT_N>
          <CRDOT_RDOT units="m**2/s**2">1.976321601091210E-01</CRDOT_RDOT>
          <CTDOT_R units="m**2/s">2.715250425693527E+01</CTDOT_R>
          <CTDOT_T units="m**2/s">-3.050595586852007E+01</CTDOT_T>
          <CTDOT_N units="m**2/s">1.750858878059742E-08</CTDOT_N>
          <CTDOT_RDOT units="m**2/s**2">6.106991707816298E-02</CTDOT_RDOT>
          <CTDOT_TDOT units="m**2/s**2">2.454475169532237E-02</CTDOT_TDOT>
          <CNDOT_R units="m**2/s">4.894917804062763E-09</CNDOT_R>
          <CNDOT_T units="m**2/s">-1.236761958221084E-09</CNDOT_T>
          <CNDOT_N units="m**2/s">-4.076657860221602E-02</CNDOT_N>
          <CNDOT_RDOT units="m**2/s**2">3.596735554312292E-11</CNDOT_RDOT>
          <CNDOT_TDOT units="m**2/s**2">-5.903784616625943E-12</CNDOT_TDOT>
          <CNDOT_NDOT units="m**2/s**2">9.147291068926662E-04</CNDOT_NDOT>
        </covarianceMatrix>
      </data>
    </segment>
  </body>
</cdm>
