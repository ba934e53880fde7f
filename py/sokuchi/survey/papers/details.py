"""The details of a job that the documents show. The keys are the page's controls and the command's flags."""

DETAILS = {
    "job_name": "作業名",
    "district": "地区名",
    "planner": "計画機関",
    "contractor": "作業機関",
    "period": "期間",
    "leader": "作業班長",
    "engineer": "主任技術者",
    "project": "基準点設置の事業名",
    "established": "設置年度",
    "purpose": "設置目的",
    "converted_on": "座標変換年月日",
}
