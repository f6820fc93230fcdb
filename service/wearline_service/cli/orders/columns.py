"""The columns of work orders, as SAP PM, Maximo and home-made sheets name them."""

from collections.abc import Sequence
from dataclasses import replace

from wearline_service.cli.reading import roles, service_dates
from wearline_service.cli.reading.roles import Role
from wearline_service.cli.reading.table import Table

# An export has many columns that could serve, so each role's names are in order of preference.
ASSET = Role(
    "asset",
    "assets",
    "equipment equnr assetnum asset asset_id asset_no asset_number asset_tag equipment_id "
    "equipment_no equipment_number equipmentnummer equipment_nr machine machine_id machine_no "
    "maschine anlage vehicle vehicle_id truck pump unit unit_id unit_no device tag asset_name "
    "equipment_name machine_name functional_location functional_loc func_location tplnr "
    "technischer_platz techn_platz location",
)
DATE = Role(
    "date",
    "dates",
    "actfinish actual_finish actual_finish_date actual_end getri ltrmi istende istendtermin "
    "completed completion_date date_completed completed_date completed_on date_done done_on "
    "replaced_on replacement_date date_replaced date datum datetime timestamp actstart "
    "actual_start actual_start_date gstri iststart iststarttermin basic_start_date bas_start_date "
    "bsc_start_date basic_start bsc_start gstrp eckstarttermin eckstart malfunction_start ausvn "
    "störungsbeginn failure_date faildate work_date job_date service_date repair_date order_date "
    "start_date start started basic_finish_date basic_fin_date gltrp eckendtermin eckende "
    "finish_date finish finished end_date end closed closed_date date_closed reference_date addat "
    "reportdate reported_date date_reported created_on created erdat erfassungsdatum angelegt_am",
)
ORDER_TYPE = Role(
    "type",
    "order types",
    "order_type auart auftragsart aufart worktype pm_type wo_type work_order_type job_type "
    "maintenance_type maint_type type_of_work notification_type qmart meldungsart type typ art "
    "kind category reason",
    False,
)
TEXT = Role(
    "text",
    "descriptions",
    "description short_text original_short_text ktext kurztext beschreibung order_description "
    "work_description job_description wo_description text work_done work_performed summary task "
    "work job action activity tätigkeit details problem comment comments remark remarks notes "
    "note bemerkung",
    False,
)
COMPONENT = Role(
    "component", "components", "component komponente bauteil assembly bautl baugruppe part", False
)
POSITION = Role("position", "positions", "position einbauort einbauposition side seite", False)
STATUS = Role(
    "status",
    "order statuses",
    "system_status sttxt sysstatus status wo_status order_status auftragsstatus",
    False,
)
ORDER = Role(
    "order",
    "order numbers",
    "order aufnr auftrag auftragsnummer auftragsnr wonum work_order wo wo_no wo_number wo_id "
    "order_no order_number order_id work_order_no work_order_number work_order_id job_no "
    "job_number job_id ticket notification qmnum meldung",
    False,
)
COST = Role(
    "cost",
    "costs",
    "total_actual_costs total_act_costs total_actual_cost acttotalcost actual_total_cost "
    "actual_cost actual_costs gesamtkosten_ist gesamtistkosten istkosten gksti total_cost "
    "total_costs cost costs kosten cost_eur cost_usd cost_gbp amount",
    False,
)
ORDER_ROLES = (ASSET, DATE, ORDER_TYPE, TEXT, COMPONENT, POSITION, STATUS, ORDER, COST)

_DAY = "date datum reading_date readingdate sample_date sampled idate messdatum"
_PARTS = (COMPONENT, POSITION)
_INSTALLED, _REMOVED = service_dates.DATE_ROLES


def _of(table: str, *own: Role) -> tuple[Role, ...]:
    """Roles with flags of their own, such as --meter-date-column."""
    return tuple(
        replace(role, name=f"{table}_{role.name}", meaning=f"{role.meaning} in --{table}")
        for role in own
    )


_DATED = replace(DATE, usual_names=f"{_DAY} {DATE.usual_names}")
SIDE_ROLES = {
    "register": _of(
        "register",
        ASSET,
        *_PARTS,
        replace(
            _INSTALLED,
            usual_names=f"{_INSTALLED.usual_names} start_up_date inbdt inbetriebnahme "
            f"in_betrieb_ab einbaudatum {_INSTALLED.other_names}",
        ),
        replace(_REMOVED, other_names=""),
    ),
    "meter": _of(
        "meter",
        ASSET,
        _DATED,
        Role(
            "reading",
            "readings",
            "meter meter_reading hour_meter counter counter_reading zählerstand betriebsstunden "
            "running_hours operating_hours run_hours engine_hours smu odometer mileage hours km "
            "miles cycles reading readg value",
        ),
    ),
    "readings": _of("readings", ASSET, *_PARTS, _DATED),
}


def preferred(table: Table, wanted: Sequence[Role]) -> list[Role]:
    """Each role, narrowed to the first of its names that a column with any content has."""

    def narrowed(role: Role) -> Role:
        for name in role.usual_names.split():
            for at in table.positions(name):
                if any(row[at].strip() for row in table.rows):
                    return replace(role, usual_names=name, other_names="")
        return role

    return list(map(narrowed, wanted))


def are_orders(table: Table) -> bool:
    """Whether the rows are dated jobs on assets, and not lives or readings."""

    def has(role: Role) -> bool:
        return any(map(role.may_be, table.header))

    if not (has(ASSET) and has(DATE)) or has(replace(_INSTALLED, other_names="")):
        return False
    if roles.AGE.is_flagged() or _INSTALLED.is_flagged() or roles.LEVEL.is_flagged():
        return False
    clear_types = replace(ORDER_TYPE, usual_names=ORDER_TYPE.usual_names.partition(" type ")[0])
    if has(clear_types) or ORDER.is_flagged() or TEXT.is_flagged():
        return True
    others = (roles.AGE, roles.LEVEL, replace(roles.OUTCOME, usual_names="outcome event failed"))
    return any(map(has, (ORDER, ORDER_TYPE, TEXT))) and not any(map(has, others))
