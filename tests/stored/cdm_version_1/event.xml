<?xml version="1.0" encoding="UTF-8"?>
<cdm id="CCSDS_CDM_VERS" version="1.0">
  <header>
    <COMMENT>FASTPROP_FORMAT_VERSION = 1</COMMENT>
    <CREATION_DATE>2026-12-20T20:47:28</CREATION_DATE>
    <ORIGINATOR>fastprop</ORIGINATOR>
    <MESSAGE_ID>1_conj_2_20241101T000000.000000_20261220T204728</MESSAGE_ID>
  </header>
  <body>
    <relativeMetadataData>
      <COMMENT>HBR = 20.0 [m]</COMMENT>
      <COMMENT>HBR_SOURCE = given</COMMENT>
      <TCA>2024-11-01T00:00:00.000000</TCA>
      <MISS_DISTANCE units="m">1.000000000003638E+02</MISS_DISTANCE>
      <RELATIVE_SPEED units="m/s">1.067173090526020E+04</RELATIVE_SPEED>
      <relativeStateVector>
        <RELATIVE_POSITION_R units="m">1.000000000003638E+02</RELATIVE_POSITION_R>
        <RELATIVE_POSITION_T units="m">0.000000000000000E+00</RELATIVE_POSITION_T>
        <RELATIVE_POSITION_N units="m">0.000000000000000E+00</RELATIVE_POSITION_N>
        <RELATIVE_VELOCITY_R units="m/s">0.000000000000000E+00</RELATIVE_VELOCITY_R>
        <RELATIVE_VELOCITY_T units="m/s">-7.546053290107540E+03</RELATIVE_VELOCITY_T>
        <RELATIVE_VELOCITY_N units="m/s">7.546053290107541E+03</RELATIVE_VELOCITY_N>
      </relativeStateVector>
      <COLLISION_PROBABILITY>1.207006180103848E-02</COLLISION_PROBABILITY>
      <COLLISION_PROBABILITY_METHOD>FOSTER-1992</COLLISION_PROBABILITY_METHOD>
    </relativeMetadataData>
    <segment>
      <metadata>
        <OBJECT>OBJECT1</OBJECT>
        <OBJECT_DESIGNATOR>1</OBJECT_DESIGNATOR>
        <CATALOG_NAME>SATCAT</CATALOG_NAME>
        <OBJECT_NAME>ONE</OBJECT_NAME>
        <INTERNATIONAL_DESIGNATOR>1998-067A</INTERNATIONAL_DESIGNATOR>
        <EPHEMERIS_NAME>NONE</EPHEMERIS_NAME>
        <COVARIANCE_METHOD>CALCULATED</COVARIANCE_METHOD>
        <MANEUVERABLE>N/A</MANEUVERABLE>
        <REF_FRAME>GCRF</REF_FRAME>
      </metadata>
      <data>
        <stateVector>
          <X units="km">7.000000000000000E+03</X>
          <Y units="km">0.000000000000000E+00</Y>
          <Z units="km">0.000000000000000E+00</Z>
          <X_DOT units="km/s">0.000000000000000E+00</X_DOT>
          <Y_DOT units="km/s">7.546053290107541E+00</Y_DOT>
          <Z_DOT units="km/s">0.000000000000000E+00</Z_DOT>
        </stateVector>
        <covarianceMatrix>
          <COMMENT>COVARIANCE_SOURCE = given</COMMENT>
          <CR_R units="m**2">3.600000000000000E+03</CR_R>
          <CT_R units="m**2">0.000000000000000E+00</CT_R>
          <CT_T units="m**2">3.600000000000000E+03</CT_T>
          <CN_R units="m**2">0.000000000000000E+00</CN_R>
          <CN_T units="m**2">0.000000000000000E+00</CN_T>
          <CN_N units="m**2">3.600000000000000E+03</CN_N>
          <CRDOT_R units="m**2/s">0.000000000000000E+00</CRDOT_R>
          <CRDOT_T units="m**2/s">0.000000000000000E+00</CRDOT_T>
          <CRDOT_N units="m**2/s">0.000000000000000E+00</CRDOT_N>
          <CRDOT_RDOT units="m**2/s**2">3.600000000000000E-03</CRDOT_RDOT>
          <CTDOT_R units="m**2/s">0.000000000000000E+00</CTDOT_R>
          <CTDOT_T units="m**2/s">0.000000000000000E+00</CTDOT_T>
          <CTDOT_N units="m**2/s">0.000000000000000E+00</CTDOT_N>
          <CTDOT_RDOT units="m**2/s**2">0.000000000000000E+00</CTDOT_RDOT>
          <CTDOT_TDOT units="m**2/s**2">3.600000000000000E-03</CTDOT_TDOT>
          <CNDOT_R units="m**2/s">0.000000000000000E+00</CNDOT_R>
          <CNDOT_T units="m**2/s">0.000000000000000E+00</CNDOT_T>
          <CNDOT_N units="m**2/s">0.000000000000000E+00</CNDOT_N>
          <CNDOT_RDOT units="m**2/s**2">0.000000000000000E+00</CNDOT_RDOT>
          <CNDOT_TDOT units="m**2/s**2">0.000000000000000E+00</CNDOT_TDOT>
          <CNDOT_NDOT units="m**2/s**2">3.600000000000000E-03</CNDOT_NDOT>
        </covarianceMatrix>
      </data>
    </segment>
    <segment>
      <metadata>
        <OBJECT>OBJECT2</OBJECT>
        <OBJECT_DESIGNATOR>2</OBJECT_DESIGNATOR>
        <CATALOG_NAME>SATCAT</CATALOG_NAME>
        <OBJECT_NAME>TWO &lt;&amp;&gt;</OBJECT_NAME>
        <INTERNATIONAL_DESIGNATOR>UNKNOWN</INTERNATIONAL_DESIGNATOR>
        <EPHEMERIS_NAME>NONE</EPHEMERIS_NAME>
        <COVARIANCE_METHOD>DEFAULT</COVARIANCE_METHOD>
        <MANEUVERABLE>N/A</MANEUVERABLE>
        <REF_FRAME>GCRF</REF_FRAME>
      </metadata>
      <data>
        <stateVector>
          <X units="km">7.000100000000000E+03</X>
          <Y units="km">0.000000000000000E+00</Y>
          <Z units="km">0.000000000000000E+00</Z>
          <X_DOT units="km/s">0.000000000000000E+00</X_DOT>
          <Y_DOT units="km/s">4.620625003962777E-16</Y_DOT>
          <Z_DOT units="km/s">7.546053290107541E+00</Z_DOT>
        </stateVector>
        <covarianceMatrix>
          <COMMENT>COVARIANCE_SOURCE = assumed: by age</COMMENT>
          <CR_R units="m**2">6.400000000000000E+03</CR_R>
          <CT_R units="m**2">0.000000000000000E+00</CT_R>
          <CT_T units="m**2">6.400000000000000E+03</CT_T>
          <CN_R units="m**2">0.000000000000000E+00</CN_R>
          <CN_T units="m**2">2.995627634848381E-31</CN_T>
          <CN_N units="m**2">6.400000000000000E+03</CN_N>
          <CRDOT_R units="m**2/s">0.000000000000000E+00</CRDOT_R>
          <CRDOT_T units="m**2/s">0.000000000000000E+00</CRDOT_T>
          <CRDOT_N units="m**2/s">0.000000000000000E+00</CRDOT_N>
          <CRDOT_RDOT units="m**2/s**2">6.400000000000001E-03</CRDOT_RDOT>
          <CTDOT_R units="m**2/s">0.000000000000000E+00</CTDOT_R>
          <CTDOT_T units="m**2/s">0.000000000000000E+00</CTDOT_T>
          <CTDOT_N units="m**2/s">0.000000000000000E+00</CTDOT_N>
          <CTDOT_RDOT units="m**2/s**2">0.000000000000000E+00</CTDOT_RDOT>
          <CTDOT_TDOT units="m**2/s**2">6.400000000000001E-03</CTDOT_TDOT>
          <CNDOT_R units="m**2/s">0.000000000000000E+00</CNDOT_R>
          <CNDOT_T units="m**2/s">0.000000000000000E+00</CNDOT_T>
          <CNDOT_N units="m**2/s">0.000000000000000E+00</CNDOT_N>
          <CNDOT_RDOT units="m**2/s**2">0.000000000000000E+00</CNDOT_RDOT>
          <CNDOT_TDOT units="m**2/s**2">-2.970933057845781E-36</CNDOT_TDOT>
          <CNDOT_NDOT units="m**2/s**2">6.400000000000001E-03</CNDOT_NDOT>
        </covarianceMatrix>
      </data>
    </segment>
  </body>
</cdm>
